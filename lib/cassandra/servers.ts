// Cassandra's relatives, as data. All but Cassandra's own limits are from the vendors' documentation.
import { InvalidRequestError } from '../base/errors.ts';

export const CONSISTENCY_LEVELS = [
  'ONE',
  'TWO',
  'THREE',
  'QUORUM',
  'ALL',
  'LOCAL_ONE',
  'LOCAL_QUORUM',
  'EACH_QUORUM',
] as const;

export type Consistency = (typeof CONSISTENCY_LEVELS)[number];

export interface Server {
  title: string;
  port: number;
  needs_tls: boolean;
  read: readonly Consistency[];
  write: readonly Consistency[];
  /** Statements in an unlogged batch of one partition. */
  batch_rows: number;
  row_bytes: number;
  has_indexes: boolean;
  /** Whether IN may stand beside a token range. */
  range_with_in: boolean;
  /** Whether its peers are the nodes that hold the data, and not load balancers. */
  has_replicas: boolean;
  /** Whether a table takes USING TIMESTAMP unless something forbids it. */
  takes_timestamps: boolean;
  /** What to do about timeouts, if they mean that requests are throttled and not that they are too large. */
  throttling?: string;
}

const cassandra: Server = {
  title: 'Cassandra',
  port: 9042,
  needs_tls: false,
  read: CONSISTENCY_LEVELS,
  write: CONSISTENCY_LEVELS,
  // One partition's rows are one mutation, so only the time that a node spends on it limits a batch.
  batch_rows: 200,
  // The default limit for a request, less room for the rest of the frame.
  row_bytes: 16 * 2 ** 20 - 4096,
  has_indexes: true,
  range_with_in: true,
  has_replicas: true,
  takes_timestamps: true,
};

/** ScyllaDB counts as Cassandra: what it refuses, it refuses when the planner prepares the query. */
export const SERVERS = {
  cassandra,
  keyspaces: {
    title: 'Amazon Keyspaces',
    port: 9142,
    needs_tls: true,
    read: ['ONE', 'LOCAL_ONE', 'LOCAL_QUORUM'],
    write: ['LOCAL_QUORUM'],
    batch_rows: 30,
    row_bytes: 2 ** 20,
    has_indexes: false,
    range_with_in: false,
    has_replicas: false,
    takes_timestamps: false,
    throttling: "Amazon Keyspaces throttles with timeouts: raise the table's capacity, or set `max_rows_per_second`.",
  },
  astra: {
    ...cassandra,
    title: 'Astra',
    write: CONSISTENCY_LEVELS.filter((level) => level !== 'ONE' && level !== 'LOCAL_ONE'),
  },
} satisfies Record<string, Server>;

export type ServerName = keyof typeof SERVERS;

/** The region in the name of an Amazon Keyspaces endpoint. */
export function keyspacesRegion(host: string): string | undefined {
  return /(?:^|\.)cassandra(?:-fips)?\.([a-z0-9-]+)\.(?:(?:vpce\.)?amazonaws\.com(?:\.cn)?|api\.aws)$/i.exec(host)?.[1];
}

export function expectConsistency(server: Server, access: 'read' | 'write', level: Consistency): void {
  if (server[access].includes(level)) return;
  throw new InvalidRequestError(
    `${server.title} does not ${access} at ${level}. Set \`consistency\` to ${server[access].join(' or ')}.`,
  );
}
