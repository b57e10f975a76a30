// Cursors, named partitions, `verify` and `changes` all rest on our hash of a key being the server's token for it.
import { InvalidRequestError } from '../../base/errors.ts';
import type { Cluster } from '../../cassandra/cluster.ts';
import { tryRead } from '../../cassandra/probe.ts';
import type { Consistency } from '../../cassandra/servers.ts';
import { cellAt, indexCells } from '../../model/cells.ts';
import { tokenOf } from '../../model/ring/hash.ts';
import { cqlList, cqlName, displayName, partitionKey, type Table } from '../../model/table.ts';
import { ByteSink } from '../../model/types/bytes.ts';
import { readVarint, writeVarint } from '../../model/types/decimals.ts';

/** Throws if the first row that the server gives shows otherwise. A table that gives none in time is not held up. */
export async function expectOurTokens(cluster: Cluster, table: Table, consistency: Consistency): Promise<void> {
  const key = partitionKey(table);
  const cql = `SELECT token(${cqlList(key)}), ${cqlList(key)} FROM ${cqlName(table)} LIMIT 1`;
  const { page } = await tryRead(cluster, cql, [], consistency);
  if (!page || page.rows === 0) return;
  const cells = indexCells(page);
  const [token, ...parts] = Array.from({ length: key.length + 1 }, (_, column) => cellAt(cells, 0, column));
  if (!token || parts.includes(null)) return;
  const theirs = readVarint(token, 0, token.length);
  const ours = tokenOf(table.partitioner, parts as Buffer[]);
  if (theirs !== ours) throw new InvalidRequestError(otherTokens(table, `${theirs}`, ours));
}

export function tokenBytes(table: Table, token: bigint): Buffer {
  const out = new ByteSink(24);
  if (table.partitioner === 'Murmur3Partitioner') out.int64(token);
  else writeVarint(token, out);
  return out.written();
}

/** `theirs` is the server's token, or the range that it must lie in. */
export function otherTokens(table: Table, theirs: string, ours: bigint): string {
  return (
    `The server's token for a key of ${displayName(table)} is ${theirs}, and ${table.partitioner} gives ${ours}, so a scan could lose or repeat rows. ` +
    'If the key is masked, use a role with UNMASK. If the table has a partitioner of its own, use cqlsh COPY.'
  );
}
