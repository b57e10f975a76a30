import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from 'cassandra-driver';
import { connectTo, type Host, isConnected, namedHosts } from './driver-internals.ts';

/** Half of the file descriptors that a Lambda has. */
const MAX_CONNECTIONS = 512;
/** How long a request waits for a new connection when it could use another. The attempt itself goes on. */
const PATIENCE_MILLIS = 1000;
const PEERS_TRIED = 3;

/** Chooses the node for each request, and connects to nodes as they are needed. */
export class Nodes {
  private readonly client: Client;
  private readonly localDc: string;
  private readonly onlyNamed: boolean;
  private readonly tried = new Set<Host>();
  /** Nodes whose connection is taking long. */
  private readonly slow = new Set<Host>();
  private readonly named: Set<string>;
  /** The peers that were tried first, for as long as none of them has answered. */
  private silentPeers: Host[] = [];
  /** Starts at random, so that workers spread over the replicas. */
  private turn = Math.floor(Math.random() * 10_000);

  constructor(client: Client, localDc: string, onlyNamed: boolean) {
    this.client = client;
    this.localDc = localDc;
    this.onlyNamed = onlyNamed;
    this.named = new Set(namedHosts(client));
  }

  /** Behind NAT, Docker or a tunnel, the addresses that nodes give for each other lead nowhere. A few tries show that. */
  async tryPeers(): Promise<void> {
    const local = this.local();
    const peers = local.filter((host) => !this.named.has(host.address));
    if (this.onlyNamed || peers.length === 0 || peers.length === local.length) return;
    const chosen = new Set(
      Array.from({ length: PEERS_TRIED }, (_, index) => peers[(this.turn + index) % peers.length]),
    );
    const attempts = [...chosen].map(async (host) => {
      await this.connect(host);
      if (!isConnected(host)) throw new Error(`${host.address} does not answer.`);
    });
    await Promise.any(attempts).catch(() => {
      this.silentPeers = [...chosen];
    });
  }

  /** The peers that did not answer, if none has since. */
  unreachablePeers(): string[] {
    if (this.silentPeers.some(isConnected)) this.silentPeers = [];
    return this.silentPeers.map((host) => host.address);
  }

  /** The nodes of the local data centre that may be used and are not known to be down. */
  local(): Host[] {
    const up = this.client.hosts.values().filter((host) => host.datacenter === this.localDc && host.isUp());
    const named = up.filter((host) => this.named.has(host.address));
    return this.onlyNamed || (this.keepsToNamed() && named.length > 0) ? named : up;
  }

  /** One of the replicas, or any local node when none of them can be used. */
  choose(replicas: readonly string[]): Host {
    this.turn++;
    for (let i = 0; i < replicas.length; i++) {
      const host = this.client.hosts.get(replicas[(this.turn + i) % replicas.length]);
      if (host?.isUp() && this.mayUse(host) && (!this.keepsToNamed() || this.named.has(host.address))) return host;
    }
    const local = this.local();
    const usable = local.filter((host) => this.mayUse(host));
    const hosts = usable.length > 0 ? usable : local.filter((host) => this.slow.has(host));
    if (hosts.length > 0) return hosts[this.turn % hosts.length];
    throw this.unreachable();
  }

  /** Connects to a chosen node. If that fails or takes long, another is chosen. */
  async reach(chosen: Host, replicas: readonly string[]): Promise<Host> {
    let host = chosen;
    for (let left = this.client.hosts.length; left > 0; left--) {
      await this.connect(host);
      if (isConnected(host)) return host;
      host = this.choose(replicas);
    }
    throw this.unreachable();
  }

  /** A local node with a connection, if possible one that has it already. */
  async any(): Promise<Host> {
    return this.local().find(isConnected) ?? this.reach(this.choose([]), []);
  }

  /** Waits for a connection: to its end for a named node or one that is chosen again, and otherwise for a moment. */
  async connect(host: Host): Promise<void> {
    this.tried.add(host);
    const attempt = connectTo(this.client, host).finally(() => this.slow.delete(host));
    if (this.named.has(host.address) || this.slow.has(host)) return attempt;
    const isLate = await Promise.race([attempt.then(() => false), sleep(PATIENCE_MILLIS, true, { ref: false })]);
    if (isLate) this.slow.add(host);
  }

  private keepsToNamed(): boolean {
    return this.onlyNamed || (this.silentPeers.length > 0 && this.unreachablePeers().length > 0);
  }

  private mayUse(host: Host): boolean {
    return isConnected(host) || (this.tried.size < MAX_CONNECTIONS && !this.slow.has(host));
  }

  private unreachable(): Error {
    const which = this.onlyNamed ? 'node in `host`' : 'node';
    const message = `No ${which} of data centre ${this.localDc} is reachable`;
    return Object.assign(new Error(message), { requestNotWritten: true });
  }
}
