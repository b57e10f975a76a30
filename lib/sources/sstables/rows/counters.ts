// A counter's cell holds a shard for each node that has added to it: the node's id, a clock and a count.
import type { Cell } from './codec.ts';
import { Damage, Input } from './input.ts';

const ID_BYTES = 16;
const SHARD_BYTES = 32;
const GLOBAL_MARK = 0x8000;

/** Shards that are not global were written before Cassandra 2.1. A higher kind wins. */
const KIND = { remote: 0, local: 1, global: 2 };

interface Shard {
  kind: number;
  clock: bigint;
  count: bigint;
}

/** The value of a counter that has these cells. */
export function counterTotal(cells: readonly Cell[]): bigint {
  const shards = new Map<string, Shard>();
  for (const cell of cells) {
    for (const [id, shard] of shardsOf(cell)) {
      const known = shards.get(id);
      shards.set(id, known ? merged(known, shard) : shard);
    }
  }
  let total = 0n;
  for (const { count } of shards.values()) total += count;
  return BigInt.asIntN(64, total);
}

function* shardsOf({ input: source, start, length }: Cell): Generator<[string, Shard]> {
  const input = new Input(source.bytes.subarray(start, start + length));
  const marked = Math.abs((input.uint16() << 16) >> 16);
  const marks = new Set(Array.from({ length: marked }, () => input.uint16()));
  if ((length - input.at) % SHARD_BYTES !== 0) throw new Damage('a counter is not made of whole shards');
  for (let index = 0; input.at < length; index++) {
    const legacyKind = marks.has(index) ? KIND.local : KIND.remote;
    const kind = marks.has(index + GLOBAL_MARK) ? KIND.global : legacyKind;
    yield [input.take(ID_BYTES).toString('latin1'), { kind, clock: input.int64(), count: input.int64() }];
  }
}

function merged(a: Shard, b: Shard): Shard {
  if (a.kind !== b.kind) return a.kind > b.kind ? a : b;
  if (a.kind === KIND.local) return { kind: a.kind, clock: a.clock + b.clock, count: a.count + b.count };
  if (a.clock === b.clock) return a.count > b.count ? a : b;
  // A remote shard with a negative clock has been marked as cleared, and then the lower clock is the later.
  const isCleared = a.kind === KIND.remote && (a.clock < 0n || b.clock < 0n);
  return a.clock > b.clock !== isCleared ? a : b;
}
