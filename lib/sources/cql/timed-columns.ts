import type { Cluster } from '../../cassandra/cluster.ts';
import { explainFailure, failureOf } from '../../cassandra/failures.ts';
import type { OutputColumn } from '../../model/output-schema.ts';
import type { Table } from '../../model/table.ts';
import { cqlName } from '../../model/table.ts';
import { isMultiCell, isNested, quoteName } from '../../model/types/cql-type.ts';

/** The columns for which the server tells write times and TTLs. */
export async function timedColumns(cluster: Cluster, table: Table, columns: OutputColumn[]): Promise<OutputColumn[]> {
  const timed: OutputColumn[] = [];
  for (const column of columns)
    if (!column.in_primary_key && (await tellsTimes(cluster, table, column))) timed.push(column);
  return timed;
}

async function tellsTimes(cluster: Cluster, table: Table, { name, type }: OutputColumn): Promise<boolean> {
  if (!isNested(type)) return type.kind !== 'counter';
  // 4.0.4 answers for a non-frozen UDT, but not with the times of its fields. Some releases refuse a frozen collection.
  if (isMultiCell(type) && cluster.isBefore('5.0')) return false;
  if (!isMultiCell(type) && !cluster.isBefore('5.0')) return true;
  try {
    await cluster.prepare(`SELECT writetime(${quoteName(name)}) FROM ${cqlName(table)}`);
    return true;
  } catch (error) {
    if (failureOf(error) === 'refused') return false;
    throw explainFailure('prepare the query', error);
  }
}
