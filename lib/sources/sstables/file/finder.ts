// Finds partitions in Data.db through the index, and checks each answer against the key that is there.
import { tokenOf } from '../../../model/ring/hash.ts';
import { type Partitioner, RINGS } from '../../../model/ring/token-range.ts';
import { Damage } from '../rows/input.ts';
import { explainDamage } from './damaged.ts';
import type { IndexEntry, PartitionIndex } from './partition-index.ts';
import type { SSTable } from './sstable.ts';
import type { DataWindow } from './window.ts';

/** A partition up to this size is read through rather than jumped over, which proves that nothing lies behind it. */
const MAX_WALK_BYTES = 2 ** 18;

export class Finder {
  readonly index: PartitionIndex;
  private readonly window: DataWindow;
  private readonly partitioner: Partitioner;
  private readonly length: number;

  constructor(sstable: SSTable, window: DataWindow, partitioner: Partitioner) {
    this.index = sstable.index(partitioner);
    this.window = window;
    this.partitioner = partitioner;
    this.length = sstable.chunks.length;
  }

  /** The tokens of the first and the last partition. */
  async bounds(): Promise<{ first: bigint; last: bigint }> {
    const first = tokenOf(this.partitioner, [await this.keyAt(0)]);
    const [entries, lastKey] = await Promise.all([
      this.index.around(RINGS[this.partitioner].end),
      this.index.lastKey(),
    ]);
    const entry = entries.at(-1);
    const last = entry && (await this.tokenAt(entry));
    if (last !== tokenOf(this.partitioner, [lastKey])) throw this.misleads();
    return { first, last };
  }

  /** A partition from which to read, so as to meet every one above a token. */
  async startFor(token: bigint): Promise<number> {
    let above: { position: number; token: bigint } | undefined;
    for (const entry of (await this.index.around(token)).toReversed()) {
      const found = await this.tokenAt(entry);
      if (found > token) {
        above = { position: entry.position, token: found };
        continue;
      }
      const mayJump = above && (above.token === token + 1n || above.position - entry.position > MAX_WALK_BYTES);
      return above && mayJump ? above.position : entry.position;
    }
    return 0;
  }

  misleads(): unknown {
    return explainDamage(this.index.url, new Damage('it does not agree with Data.db'));
  }

  private async tokenAt(entry: IndexEntry): Promise<bigint> {
    if (!(entry.position + 2 < this.length)) throw this.misleads();
    const key = await this.keyAt(entry.position);
    const token = tokenOf(this.partitioner, [key]);
    if (!entry.fits(key, token)) throw this.misleads();
    return token;
  }

  private async keyAt(position: number): Promise<Buffer> {
    const { window } = this;
    const { input } = window;
    window.seek(position);
    while (input.at + 2 > input.end) await window.more();
    const length = input.uint16();
    if (position + 2 + length > this.length) throw this.misleads();
    input.at -= 2;
    while (input.at + 2 + length > input.end) await window.more();
    return input.shortBytes();
  }
}
