import { listNames } from '../base/names.ts';
import type { Table } from '../model/table.ts';
import type { Cluster } from './cluster.ts';

/** Warns of those of some columns that the server masks. It does not tell a role whether it may see through a mask. */
export async function maskWarnings(
  cluster: Cluster,
  table: Table,
  columns: readonly { name: string }[],
): Promise<string[]> {
  if (columns.length === 0 || cluster.isBefore('5.0')) return [];
  const cql = 'SELECT * FROM system_schema.column_masks WHERE keyspace_name = ? AND table_name = ?';
  const masked = new Set((await cluster.queryIfKnown(cql, [table.keyspace, table.name])).map((row) => row.column_name));
  const names = columns.map(({ name }) => name).filter((name) => masked.has(name));
  if (names.length === 0) return [];
  return [
    `The server masks ${listNames(names)}. Unless the role has the UNMASK permission, the files hold the masks and not the values.`,
  ];
}
