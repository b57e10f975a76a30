import { compareTokens, type TokenRange } from './token-range.ts';

export interface RingNode {
  address: string;
  datacenter: string;
  rack: string;
  tokens: readonly bigint[];
}

/** A keyspace's `replication` map. */
export type Replication = Readonly<Record<string, string>>;

/** A range, and the nodes that hold all of it. No nodes means that any node will do. */
export interface RoutedRange extends TokenRange {
  replicas: string[];
}

/** Which nodes of the local data centre hold each token of a keyspace. */
export class TokenMap {
  private readonly entries: { token: bigint; node: RingNode }[];
  private readonly datacenter: string;
  private readonly factor: number;
  /** Racks that the replicas of a token are spread over. Zero when the strategy ignores racks. */
  private readonly racks: number;
  private readonly known: string[][] = [];

  constructor(nodes: readonly RingNode[], replication: Replication, datacenter: string) {
    const byDatacenter = replication.class.endsWith('NetworkTopologyStrategy');
    const members = nodes.filter((node) => node.tokens.length > 0 && (!byDatacenter || node.datacenter === datacenter));
    // A factor may read "3/1", for three replicas of which one is transient. Other strategies have no factor.
    const factor = Number.parseInt(replication[byDatacenter ? datacenter : 'replication_factor'] ?? '0', 10);
    this.datacenter = datacenter;
    this.factor = Math.min(factor, members.length);
    this.racks = byDatacenter ? new Set(members.map((node) => node.rack)).size : 0;
    this.entries = members
      .flatMap((node) => node.tokens.map((token) => ({ token, node })))
      .sort((a, b) => compareTokens(a.token, b.token));
  }

  replicasOf(token: bigint): string[] {
    return this.replicasAt(this.indexOf(token));
  }

  /** The longest beginning of `range` that one node holds whole, with the nodes that do. */
  firstRange(range: TokenRange): RoutedRange {
    let index = this.indexOf(range.start + 1n);
    let replicas = this.replicasAt(index);
    for (; index < this.entries.length && this.entries[index].token < range.end; index++) {
      const next = this.replicasAt(index + 1);
      const shared = replicas.filter((address) => next.includes(address));
      const neitherIsLocal = replicas.length === 0 && next.length === 0;
      if (shared.length === 0 && !neitherIsLocal)
        return { start: range.start, end: this.entries[index].token, replicas };
      replicas = shared;
    }
    return { ...range, replicas };
  }

  /** The first entry at or above the token. Past the last entry lies the range that wraps round to the first. */
  private indexOf(token: bigint): number {
    let low = 0;
    let high = this.entries.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.entries[middle].token < token) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** Walks the ring as Cassandra does: a rack is used twice only as often as there are too few racks. */
  private replicasAt(index: number): string[] {
    if (this.known[index]) return this.known[index];
    const chosen: RingNode[] = [];
    let repeatsLeft = this.factor - this.racks;
    for (let step = 0; step < this.entries.length && chosen.length < this.factor; step++) {
      const { node } = this.entries[(index + step) % this.entries.length];
      if (chosen.includes(node)) continue;
      if (!chosen.some((other) => other.rack === node.rack) || repeatsLeft-- > 0) chosen.push(node);
    }
    this.known[index] = chosen.filter((node) => node.datacenter === this.datacenter).map((node) => node.address);
    return this.known[index];
  }
}
