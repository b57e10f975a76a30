import { setTimeout as sleep } from 'node:timers/promises';
import type { Client, types } from 'cassandra-driver';
import { JobFailedError, TransientError } from '../job/errors.ts';
import { type Replication, TokenMap } from '../ring/token-map.ts';
import { closerOf, connectTo, type Host, hashKey, isConnected, prepareOn, sendFrame } from './driver-internals.ts';
import { backoffMillis, failureOf, isFinal } from './failures.ts';
import { Nodes } from './nodes.ts';
import type { Reply, SendGuard } from './pipeline.ts';
import type { Server } from './servers.ts';

/** Writes a request, given the ids of its prepared statements. */
type FrameFor = (ids: Buffer[]) => Buffer;

/** About two seconds, which lets a connection that was cut be made again. */
const METADATA_TRIES = 4;

/** A connected cluster. It sends each request for rows once: whether to try again is the caller's decision. */
export class Cluster {
  readonly localDc: string;
  readonly server: Server;
  readonly close: () => Promise<void>;
  private readonly client: Client;
  private readonly statements = new Map<string, Buffer>();
  private readonly nodes: Nodes;

  constructor(client: Client, localDc: string, server: Server) {
    this.server = server;
    this.client = client;
    this.localDc = localDc;
    this.close = closerOf(client);
    this.nodes = new Nodes(client, localDc);
  }

  /** Reads a system table through the stock decoder, from one given node or from any. */
  async query(cql: string, values: unknown[] = [], host?: Host): Promise<types.Row[]> {
    for (let tries = 1; ; tries++) {
      try {
        return await this.queryOnce(cql, values, host);
      } catch (error) {
        // A caller that names a node has others to ask.
        if (host || tries === METADATA_TRIES || isFinal(failureOf(error))) throw metadataError(error);
        await sleep(backoffMillis(tries + 2));
      }
    }
  }

  private async queryOnce(cql: string, values: unknown[], host?: Host): Promise<types.Row[]> {
    await (host ? connectTo(this.client, host) : this.nodes.any());
    const rows: types.Row[] = [];
    for await (const row of await this.client.execute(cql, values, { host, isIdempotent: true })) rows.push(row);
    return rows;
  }

  /** The nodes of the local data centre that are up. */
  localHosts(): Host[] {
    return this.nodes.local();
  }

  /** Where a keyspace's tokens live now. */
  tokenMap(replication: Replication): TokenMap {
    const nodes = this.client.hosts.values().map(({ address, datacenter, rack, tokens }) => ({
      address,
      datacenter,
      rack,
      tokens: this.server.has_replicas ? (tokens ?? []).map(BigInt) : [],
    }));
    return new TokenMap(nodes, replication, this.localDc);
  }

  /** A function that names the replicas of a partition. It hashes nothing where every local node holds every key. */
  router(replication: Replication): (key: () => readonly Buffer[]) => readonly string[] {
    if (!this.server.has_replicas) return () => [];
    const tokens = this.tokenMap(replication);
    const local = this.client.hosts.values().filter((host) => host.datacenter === this.localDc);
    if (
      local.length === 1 ||
      (tokens.replicasOf(0n).length === local.length && local.length === this.client.hosts.length)
    ) {
      const everyNode = local.map((host) => host.address);
      return () => everyNode;
    }
    return (key) => tokens.replicasOf(this.tokenOf(key()));
  }

  /** The token of a partition key, given the bytes of each of its columns. */
  tokenOf(key: readonly Buffer[]): bigint {
    const framed = (part: Buffer): Buffer[] => [Buffer.of(part.length >> 8, part.length), part, Buffer.of(0)];
    return hashKey(this.client, key.length === 1 ? key[0] : Buffer.concat(key.flatMap(framed)));
  }

  /** Has the server check a statement. */
  async prepare(cql: string): Promise<void> {
    this.statements.set(cql, await prepareOn(await this.nodes.any(), cql));
  }

  /** Sends a request to one of `replicas`, or to any local node when none of them is up. */
  send(
    statements: readonly string[],
    replicas: readonly string[],
    frameFor: FrameFor,
    guard?: SendGuard,
  ): Promise<Reply> {
    // This is not an async function, since it may run once for each row.
    try {
      const chosen = this.nodes.choose(replicas);
      if (isConnected(chosen)) return this.sendTo(chosen, statements, frameFor, guard);
      return this.nodes.reach(chosen, replicas).then((host) => this.sendTo(host, statements, frameFor, guard));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  private sendTo(host: Host, statements: readonly string[], frameFor: FrameFor, guard?: SendGuard): Promise<Reply> {
    const ids = statements.map((cql) => this.statements.get(cql));
    if (ids.includes(undefined)) return this.prepareAndSend(host, statements, frameFor, guard);
    return sendFrame(host, frameFor(ids as Buffer[]), guard).catch((error) => {
      if (failureOf(error) !== 'unprepared') throw error;
      return this.prepareAndSend(host, statements, frameFor, guard);
    });
  }

  private async prepareAndSend(
    host: Host,
    statements: readonly string[],
    frameFor: FrameFor,
    guard?: SendGuard,
  ): Promise<Reply> {
    const fresh = await Promise.all(statements.map((cql) => prepareOn(host, cql).catch(markUnsent)));
    for (const [index, cql] of statements.entries()) this.statements.set(cql, fresh[index]);
    return sendFrame(host, frameFor(fresh), guard);
  }
}

/** A request whose statement could not be prepared was never sent, whatever became of the connection. */
function markUnsent(error: Error): never {
  throw Object.assign(error, failureOf(error) === 'refused' ? { ofStatement: true } : { requestNotWritten: true });
}

function metadataError(error: unknown): Error {
  const Failure = failureOf(error) === 'refused' ? JobFailedError : TransientError;
  // The driver's own message for these has each node's stack trace in it.
  const [reason = error] = Object.values((error as { innerErrors?: object }).innerErrors ?? {});
  return new Failure(`Cannot read the cluster's metadata: ${reason.message ?? reason}`, { cause: error });
}
