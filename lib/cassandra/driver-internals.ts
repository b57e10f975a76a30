// The only file that reaches behind cassandra-driver's public interface, which is why its version is pinned.
// It changes objects that belong to our own clients and never a prototype, so other clients in the process are safe.
import type { Socket } from 'node:net';
import cassandra, { type auth, type Client } from 'cassandra-driver';
// @ts-expect-error The driver declares no types for its inner modules.
import readers from 'cassandra-driver/lib/readers.js';
import { FIRST_STREAM, type FrameHeader, type FramePart, Pipeline, type Reply, type SendGuard } from './pipeline.ts';

/** A node, as `client.hosts` holds it. */
export type Host = ReturnType<Client['hosts']['values']>[number];

interface FrameReader {
  opcode: number;
  offset: number;
  readFlagsInfo(): unknown;
  readError(): Error;
  readInt(): number;
  readString(): string;
  readMetadata(kind: number): { columns: unknown[]; pageState?: Buffer };
}

interface Connection {
  endpointFriendlyName: string;
  netClient: Socket;
  /** Cuts what the socket reads at the borders of frames. */
  protocol: { push(part: FramePart | null): boolean };
  prepareOnceAsync(cql: string, keyspace: undefined): Promise<{ id: Buffer }>;
}

interface HostInternals {
  pool: { connections: Connection[] };
  warmupPool(): Promise<void>;
  shutdown(waitForPending: boolean): Promise<void>;
  borrowConnection(): Connection;
  removeFromPool(connection: Connection): void;
}

const ERROR = 0x00;
const ROWS = 2;
const pipelines = new WeakMap<Connection, Pipeline>();

/** The driver rewrites some messages, and drops the reasons that the replicas gave. */
function readError(reader: FrameReader): Error {
  const start = reader.offset;
  reader.readInt();
  const serverMessage = reader.readString();
  reader.offset = start;
  return Object.assign(reader.readError(), { serverMessage });
}

/** Reads a reply as far as its rows, which stay undecoded. */
function parseReply(header: FrameHeader, bytes: Buffer, offset: number): Reply {
  const reader: FrameReader = new readers.FrameReader(header, bytes, offset);
  reader.readFlagsInfo();
  if (reader.opcode === ERROR) throw readError(reader);
  if (reader.readInt() !== ROWS) return undefined;
  const { columns, pageState } = reader.readMetadata(ROWS);
  const rows = reader.readInt();
  const cells = bytes.subarray(reader.offset, offset + header.bodyLength);
  return { bytes: cells, rows, columns: columns.length, pagingState: pageState };
}

/** Shares a connection with the driver, whose own requests and replies go on as ever. */
function openPipeline(host: Host, connection: Connection): Pipeline {
  const { netClient: socket, protocol } = connection;
  const pipeline = new Pipeline({
    address: connection.endpointFriendlyName,
    write: (bytes, done) => socket.write(bytes, done),
    parse: parseReply,
    drop() {
      (host as unknown as HostInternals).removeFromPool(connection);
      socket.destroy();
    },
  });
  const toDriver = protocol.push.bind(protocol);
  protocol.push = (part) => {
    if (!part || part.header.streamId < FIRST_STREAM) return toDriver(part);
    pipeline.receive(part);
    return true;
  };
  socket.once('close', () => pipeline.close());
  pipelines.set(connection, pipeline);
  return pipeline;
}

function borrow(host: Host): Connection {
  try {
    return (host as unknown as HostInternals).borrowConnection();
  } catch (error) {
    throw Object.assign(error as Error, { requestNotWritten: true });
  }
}

/** Sends a whole protocol frame to one node, once. */
export function sendFrame(host: Host, frame: Uint8Array, guard?: SendGuard): Promise<Reply> {
  const connection = borrow(host);
  return (pipelines.get(connection) ?? openPipeline(host, connection)).send(frame, guard);
}

/** Prepares a statement on one node and returns its id. */
export async function prepareOn(host: Host, cql: string): Promise<Buffer> {
  return (await borrow(host).prepareOnceAsync(cql, undefined)).id;
}

/** The driver sorts tokens by insertion, which takes minutes for a large ring. `TokenMap` does that job instead. */
export function skipTokenMap(client: Client): void {
  Object.assign(client.metadata, { buildTokens: () => {} });
}

/** The driver would connect to every node at once, which on a large ring takes more sockets than a Lambda has. */
export function connectOnDemand(client: Client): void {
  Object.assign(client, { _warmup: async () => {} });
}

/**
 * Gives a function that closes a connected client for good. When its first connection breaks, the driver makes a new
 * object for that node, even while it shuts down, and never closes the old one. Either would keep the process alive.
 */
export function closerOf(client: Client): () => Promise<void> {
  const hosts = new Set(client.hosts.values());
  client.hosts.on('add', (host) => hosts.add(host));
  const closeHosts = (): Promise<unknown> =>
    Promise.all([...hosts].map((host) => (host as unknown as HostInternals).shutdown(false)));
  const control: { _initializeConnection(): Promise<void> } = Reflect.get(client, 'controlConnection');
  const reconnect = control._initializeConnection.bind(control);
  control._initializeConnection = () => reconnect().finally(() => isClosed(client) && closeHosts());
  return async () => {
    await client.shutdown();
    await closeHosts();
  };
}

function isClosed(client: Client): boolean {
  return Reflect.get(client, 'isShuttingDown');
}

export function isConnected(host: Host): boolean {
  return (host as unknown as HostInternals).pool.connections.length > 0;
}

/** Connects to a node. From then on the driver keeps that up, and marks the node as down while it cannot. */
export async function connectTo(client: Client, host: Host): Promise<void> {
  if (isClosed(client)) return;
  Reflect.get(client, 'profileManager').getDistance(host);
  await (host as unknown as HostInternals).warmupPool().catch(() => {});
}

/** The addresses of the nodes that the client was told of, in their order, with that of its first connection. */
export function namedHosts(client: Client): string[] {
  const control: { host?: Host; getResolvedContactPoints(): Map<string, string[]> } = Reflect.get(
    client,
    'controlConnection',
  );
  const resolved = control.getResolvedContactPoints();
  const names: string[] = Reflect.get(client, 'options').contactPoints ?? [];
  const addresses = names.flatMap((name) => resolved.get(name) ?? []).map((address) => address.replace(/[[\]]/g, ''));
  return control.host ? [...addresses, control.host.address] : addresses;
}

/** The data centre that a secure connect bundle names. */
export function bundleDatacenter(client: Client): string | undefined {
  return Reflect.get(client, 'options').localDataCenter;
}

/** The driver takes only its own class, which a provider made for another copy of the driver is not. */
export function asOwnProvider(provider: auth.AuthProvider): auth.AuthProvider {
  const own = new (Reflect.get(cassandra.auth, 'AuthProvider'))();
  return Object.assign(own, { newAuthenticator: provider.newAuthenticator.bind(provider) });
}
