// The index of the `big` format. Index.db has an entry for each partition, and Summary.db one for every 128th of those.
import { tokenOf } from '../../../model/ring/hash.ts';
import type { Partitioner } from '../../../model/ring/token-range.ts';
import { Damage } from '../rows/input.ts';
import type { Blocks } from './blocks.ts';
import { naming } from './damaged.ts';
import { type IndexEntry, MAX_ENTRY_BYTES, type PartitionIndex } from './partition-index.ts';

const HEADER_BYTES = 24;
/** Two vints: the partition's position, and the size of the index of its rows. */
const AFTER_KEY_BYTES = 18;
/** Far more entries than lie between two samples. */
const MAX_ENTRIES = 200_000;

interface Entry {
  key: Buffer;
  position: number;
}

export class SummaryIndex implements PartitionIndex {
  readonly url: string;
  private readonly summary: Blocks;
  private readonly index: Blocks;
  private readonly partitioner: Partitioner;
  /** The entries from one sample to the next. */
  private latest?: { from: number; entries: Entry[] };

  constructor(summary: Blocks, index: Blocks, partitioner: Partitioner) {
    this.url = `${index.url} or its Summary.db`;
    this.summary = summary;
    this.index = index;
    this.partitioner = partitioner;
  }

  async around(token: bigint): Promise<IndexEntry[]> {
    const isAbove = ({ key }: Entry): boolean => tokenOf(this.partitioner, [key]) > token;
    const { from, to } = await naming(this.summary.url, async () => {
      const { samples, bytes } = await this.header();
      const next = Math.max(1, await firstWhere(samples, async (at) => isAbove(await this.sample(at, samples, bytes))));
      return {
        from: (await this.sample(next - 1, samples, bytes)).position,
        to: next < samples ? (await this.sample(next, samples, bytes)).position : this.index.size,
      };
    });
    if (this.latest?.from !== from)
      this.latest = { from, entries: await naming(this.url, () => this.entries(from, to)) };
    const { entries } = this.latest;
    const above = await firstWhere(entries.length, (at) => isAbove(entries[at]));
    return entries
      .slice(Math.max(0, above - 1), above + 1)
      .map(({ key, position }) => ({ position, fits: (found) => key.equals(found) }));
  }

  lastKey(): Promise<Buffer> {
    return naming(this.summary.url, async () => {
      const input = await this.summary.read(HEADER_BYTES + (await this.header()).bytes, 2 * MAX_ENTRY_BYTES);
      input.skip(input.int32());
      return input.take(input.int32());
    });
  }

  forget(): void {
    this.summary.forget();
    this.index.forget();
    this.latest = undefined;
  }

  private async header(): Promise<{ samples: number; bytes: number }> {
    const input = await this.summary.read(4, 12);
    const samples = input.int32();
    const bytes = Number(input.int64());
    if (samples > 0 && 12 * samples <= bytes && bytes < this.summary.size) return { samples, bytes };
    throw new Damage('its size and the number of its entries do not agree');
  }

  /** The offsets and the positions are little-endian. */
  private async sample(at: number, samples: number, bytes: number): Promise<Entry> {
    const offsets = await this.summary.read(HEADER_BYTES + 4 * at, 8);
    const start = offsets.take(4).readInt32LE();
    const end = at + 1 < samples ? offsets.take(4).readInt32LE() : bytes;
    if (end - start > MAX_ENTRY_BYTES) throw new Damage('an entry is longer than any key');
    const input = await this.summary.read(HEADER_BYTES + start, end - start);
    return { key: input.take(end - start - 8), position: Number(input.take(8).readBigInt64LE()) };
  }

  /** Those that start from one place up to another, both included. */
  private async entries(from: number, to: number): Promise<Entry[]> {
    const entries: Entry[] = [];
    for (let at = from; at <= to && at < this.index.size; ) {
      const keyBytes = (await this.index.read(at, 2)).uint16();
      const input = await this.index.read(at + 2, keyBytes + AFTER_KEY_BYTES);
      entries.push({ key: Buffer.from(input.take(keyBytes)), position: input.vint() });
      const rowIndexBytes = input.vint();
      at += 2 + input.skip(0) + rowIndexBytes;
      if (entries.length > MAX_ENTRIES) throw new Damage('its entries do not end where they should');
    }
    return entries;
  }
}

/** The first number below `count` that passes a test, which all the later ones pass too, or else `count`. */
async function firstWhere(count: number, test: (at: number) => Promise<boolean> | boolean): Promise<number> {
  let low = 0;
  let high = count;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (await test(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}
