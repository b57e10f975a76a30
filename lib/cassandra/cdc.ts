// What a cluster says of its change data capture.

import { InvalidRequestError } from '../base/errors.ts';
import { quoteName } from '../model/types/cql-type.ts';
import type { Cluster } from './cluster.ts';
import { keyspaceRows } from './describe.ts';

export interface CdcTable {
  keyspace: string;
  name: string;
  id: string;
  hasCdc: boolean;
  /** Without this, its keyspace's writes skip the commit log. */
  isDurable: boolean;
}

/** Every table of the cluster, or just one. */
export async function cdcTables(cluster: Cluster, only?: { keyspace: string; name: string }): Promise<CdcTable[]> {
  const cql = 'SELECT * FROM system_schema.tables';
  const rows = await (only
    ? cluster.query(`${cql} WHERE keyspace_name = ? AND table_name = ?`, [only.keyspace, only.name])
    : cluster.query(cql));
  const durable = new Map((await keyspaceRows(cluster)).map((row) => [row.keyspace_name, row.durable_writes]));
  return rows.map((row) => ({
    keyspace: row.keyspace_name,
    name: row.table_name,
    id: String(row.id),
    hasCdc: row.cdc === true,
    isDurable: durable.get(row.keyspace_name) !== false,
  }));
}

/** The error for a table whose changes are not in the CDC log, if they are not. */
export function whyNotLogged({ keyspace, name, hasCdc, isDurable }: CdcTable): Error | undefined {
  const plain = (word: string): string => (/^[a-z][a-z0-9_]*$/.test(word) ? word : quoteName(word));
  if (!hasCdc)
    return new InvalidRequestError(
      `${keyspace}.${name} does not log its changes. Set cdc_enabled: true in each node's cassandra.yaml, and run: ALTER TABLE ${plain(keyspace)}.${plain(name)} WITH cdc = true;`,
    );
  if (isDurable) return undefined;
  return new InvalidRequestError(
    `Writes to ${keyspace}.${name} skip the commit log. Run: ALTER KEYSPACE ${plain(keyspace)} WITH durable_writes = true;`,
  );
}

/** Changes whenever a column of a table is dropped. */
export async function dropTimes(
  cluster: Cluster,
  table: { keyspace: string; name: string },
): Promise<Record<string, number>> {
  const cql = 'SELECT * FROM system_schema.dropped_columns WHERE keyspace_name = ? AND table_name = ?';
  const rows = await cluster.query(cql, [table.keyspace, table.name]);
  return Object.fromEntries(rows.map((row) => [row.column_name, Number(row.dropped_time)]));
}

/** Those of the node that answers. Cassandra 3 tells none. */
export interface CdcSettings {
  isEnabled?: boolean;
  folder?: string;
  /** How much cdc_raw may hold. */
  bytes?: number;
  /** Set if the node then removes the oldest segments, instead of refusing writes. */
  dropsOldest: boolean;
}

const UNITS: Record<string, number> = { B: 1, KiB: 2 ** 10, MiB: 2 ** 20, GiB: 2 ** 30 };

export async function cdcSettings(cluster: Cluster): Promise<CdcSettings> {
  const names = ['cdc_enabled', 'cdc_block_writes', 'cdc_total_space', 'cdc_total_space_in_mb', 'cdc_raw_directory'];
  const rows = await cluster.queryIfKnown('SELECT * FROM system_views.settings WHERE name IN ?', [names]);
  const [enabled, blocks, space, megabytes, folder] = names.map((name) => rows.find((row) => row.name === name)?.value);
  const [, amount, unit = 'MiB'] = /^(\d+)([KMG]?i?B)?$/.exec(space ?? megabytes ?? '') ?? [];
  return {
    isEnabled: enabled ? enabled === 'true' : undefined,
    folder,
    bytes: Number(amount) * UNITS[unit] || undefined,
    dropsOldest: blocks === 'false',
  };
}
