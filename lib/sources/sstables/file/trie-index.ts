// The index of the `bti` format. Partitions.db is a trie of the shortest prefixes that tell the partitions apart, each
// of a token and then a key. A leaf points into Data.db or, for a large partition, to an entry of Rows.db that does.
import type { Partitioner } from '../../../model/ring/token-range.ts';
import { Damage, type Input } from '../rows/input.ts';
import type { Blocks } from './blocks.ts';
import { naming } from './damaged.ts';
import { type IndexEntry, MAX_ENTRY_BYTES, type PartitionIndex } from './partition-index.ts';

const FOOTER_BYTES = 24;
const MAX_NODE_BYTES = 3 + 256 * 8 + 9;
/** In a payload's four bits, this says that a byte of the key's hash comes first. */
const HAS_HASH = 8;
const COMPONENT = 0x40;
/** A path is no longer than a token and a key. */
const MAX_DEPTH = 2 * MAX_ENTRY_BYTES;

/** By a node's first four bits: how it lists its children, and the bits in the distance back to each. */
const NODE_KINDS = [
  ['leaf', 0],
  ['packed', 4],
  ['single', 8],
  ['packed', 12],
  ['single', 16],
  ['sparse', 8],
  ['sparse', 12],
  ['sparse', 16],
  ['sparse', 24],
  ['sparse', 40],
  ['dense', 12],
  ['dense', 16],
  ['dense', 24],
  ['dense', 32],
  ['dense', 40],
  ['dense', 64],
] as const;

/** A node, and the bytes that lead to it. */
interface Branch {
  at: number;
  path: number[];
}

interface Node {
  children: { byte: number; at: number }[];
  payload?: number;
}

export class TrieIndex implements PartitionIndex {
  readonly url: string;
  private readonly partitions: Blocks;
  private readonly rows: Blocks;
  private readonly partitioner: Partitioner;

  constructor(partitions: Blocks, rows: Blocks, partitioner: Partitioner) {
    this.url = `${partitions.url} or its Rows.db`;
    this.partitions = partitions;
    this.rows = rows;
    this.partitioner = partitioner;
  }

  around(token: bigint): Promise<IndexEntry[]> {
    return naming(this.url, async () => {
      const { lower, own, higher } = await this.follow([...this.prefixOf(token), 0xff]);
      const entries: IndexEntry[] = [];
      if (lower) entries.push(await this.outermost(lower, -1));
      if (own) entries.push(await this.outermost(own, 0));
      if (higher) entries.push(await this.outermost(higher, 0));
      return entries;
    });
  }

  lastKey(): Promise<Buffer> {
    return naming(this.partitions.url, async () => {
      const input = await this.partitions.read((await this.footer()).keysAt, 2 * MAX_ENTRY_BYTES);
      input.shortBytes();
      return input.shortBytes();
    });
  }

  forget(): void {
    this.partitions.forget();
    this.rows.forget();
  }

  /** The nearest branches on either side of a path, and the leaf that lies on it. */
  private async follow(bytes: number[]): Promise<{ lower?: Branch; own?: Branch; higher?: Branch }> {
    const found: { lower?: Branch; higher?: Branch } = {};
    let { root: at } = await this.footer();
    for (const [depth, wanted] of bytes.entries()) {
      const path = bytes.slice(0, depth);
      const { children } = await this.node(at);
      if (children.length === 0) return { ...found, own: { at, path } };
      const lower = children.findLast(({ byte }) => byte < wanted);
      const higher = children.find(({ byte }) => byte > wanted);
      if (lower) found.lower = { at: lower.at, path: [...path, lower.byte] };
      if (higher) found.higher = { at: higher.at, path: [...path, higher.byte] };
      const next = children.find(({ byte }) => byte === wanted);
      if (!next) break;
      at = next.at;
    }
    return found;
  }

  /** The first (0) or the last (-1) leaf of a branch. */
  private async outermost(branch: Branch, side: 0 | -1): Promise<IndexEntry> {
    const path = [...branch.path];
    let node = await this.node(branch.at);
    for (let child = node.children.at(side); child && path.length < MAX_DEPTH; child = node.children.at(side)) {
      path.push(child.byte);
      node = await this.node(child.at);
    }
    if (node.payload === undefined) throw new Damage('a leaf points at no partition');
    return {
      position: node.payload < 0 ? -node.payload - 1 : await this.positionInRows(node.payload),
      fits: (_, token) => this.prefixOf(token).every((byte, depth) => byte === (path[depth] ?? byte)),
    };
  }

  private async positionInRows(at: number): Promise<number> {
    const keyBytes = (await this.rows.read(at, 2)).uint16();
    return (await this.rows.read(at + 2 + keyBytes, 9)).vint();
  }

  private async footer(): Promise<{ keysAt: number; root: number }> {
    const input = await this.partitions.read(this.partitions.size - FOOTER_BYTES, FOOTER_BYTES);
    const keysAt = Number(input.int64());
    input.skip(8);
    return { keysAt, root: Number(input.int64()) };
  }

  private async node(at: number): Promise<Node> {
    const input = await this.partitions.read(at, MAX_NODE_BYTES);
    const first = input.byte();
    const [kind, bits] = NODE_KINDS[first >> 4];
    // A packed node has one child, and the start of the distance where others say what payload they have.
    if (kind === 'packed') {
      const distance = bits === 4 ? first & 15 : ((first & 15) << 8) | input.byte();
      return { children: childrenAt(at, [input.byte()], [distance]) };
    }
    const bytes = transitionsOf(input, kind);
    const children = childrenAt(at, bytes, readDistances(input, bytes.length, bits));
    return { children, payload: readPayload(input, first & 15) };
  }

  /** A token in bytes that sort as it does. A tiny one of RandomPartitioner has another form, and here sorts first. */
  private prefixOf(token: bigint): number[] {
    const isMurmur = this.partitioner === 'Murmur3Partitioner';
    if (!isMurmur && token < 2n ** 48n) return [COMPONENT, 0];
    const hex = isMurmur ? (token + 2n ** 63n).toString(16).padStart(16, '0') : token.toString(16);
    const bytes = Buffer.from(hex.length % 2 === 0 ? hex : `0${hex}`, 'hex');
    return isMurmur ? [COMPONENT, ...bytes] : [COMPONENT, 0xff, bytes.length - 7, ...bytes];
  }
}

function transitionsOf(input: Input, kind: 'leaf' | 'single' | 'sparse' | 'dense'): number[] {
  if (kind === 'leaf') return [];
  if (kind === 'single') return [input.byte()];
  if (kind === 'sparse') return [...input.take(input.byte())];
  const lowest = input.byte();
  return Array.from({ length: input.byte() + 1 }, (_, index) => lowest + index);
}

function readDistances(input: Input, count: number, bits: number): number[] {
  const hex = input.take(Math.ceil((count * bits) / 8)).toString('hex');
  const digits = bits / 4;
  return Array.from({ length: count }, (_, index) =>
    Number.parseInt(hex.slice(index * digits, (index + 1) * digits), 16),
  );
}

/** A distance of zero stands for no child. */
function childrenAt(at: number, bytes: number[], distances: number[]): Node['children'] {
  return bytes.map((byte, index) => ({ byte, at: at - distances[index] })).filter((child) => child.at < at);
}

function readPayload(input: Input, bits: number): number | undefined {
  if (bits === 0) return undefined;
  if (bits >= HAS_HASH) input.skip(1);
  const length = bits >= HAS_HASH ? bits - HAS_HASH + 1 : bits;
  return Number(BigInt.asIntN(8 * length, BigInt(`0x${input.take(length).toString('hex')}`)));
}
