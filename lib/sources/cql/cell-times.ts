// What the server tells of write times and TTLs. A copy made from an export without them never expires.
import { RingferryError } from '../../base/errors.ts';
import { quoted } from '../../base/names.ts';
import type { Cluster } from '../../cassandra/cluster.ts';
import { defaultTtl } from '../../cassandra/describe.ts';
import { explainFailure, failureOf } from '../../cassandra/failures.ts';
import { Pacer } from '../../cassandra/pacer.ts';
import { type Cells, cellAt, elementStarts } from '../../model/cells.ts';
import type { OutputColumn } from '../../model/output-schema.ts';
import { cqlName, displayName, primaryKey, type Table } from '../../model/table.ts';
import { isMultiCell, isNested, quoteName } from '../../model/types/cql-type.ts';
import type { ScanRequest } from '../options.ts';
import { wholeTable } from '../query.ts';
import type { PlannedScan } from '../row-source.ts';
import { scanUnit } from './scan.ts';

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

const SAMPLE = { rows: 1000, bytes: 2 ** 20, millis: 1000 };

/** Says why the exported cells may have TTLs, or gives `undefined` if nothing shows that they do. */
export async function findTtls(
  cluster: Cluster,
  scan: PlannedScan,
  columns: OutputColumn[],
  request: ScanRequest,
): Promise<string | undefined> {
  const { table } = scan.details;
  const seconds = await defaultTtl(cluster, table);
  if (seconds > 0) return `${displayName(table)} has a default TTL of ${seconds} s`;
  try {
    const column = await sample(cluster, scan, await timedColumns(cluster, table, columns), request);
    return column && `Cells of ${displayName(table)} have TTLs, as in ${quoted(column.name)}`;
  } catch (error) {
    // Some servers tell no TTLs. Any other fault is the scan's to meet and to report.
    if (error instanceof RingferryError) return undefined;
    throw error;
  }
}

/** The first column in which one of the first rows has a TTL. */
async function sample(
  cluster: Cluster,
  { details, units }: PlannedScan,
  columns: OutputColumn[],
  { consistency, max_rows_per_second }: ScanRequest,
): Promise<OutputColumn | undefined> {
  const { table, range, query } = details;
  if (!range || columns.length === 0) return undefined;
  // The server reads the values anyway, and with them the pages stay small where the rows are large.
  const values = [...primaryKey(table), ...columns].map(({ name }) => quoteName(name));
  const selected = [...columns.map(({ name }) => `ttl(${quoteName(name)})`), ...values];
  const until = Date.now() + SAMPLE.millis;
  const settings = {
    table,
    query: { ...wholeTable(table), selected, pinned: query.pinned },
    pacer: new Pacer(max_rows_per_second),
    consistency: details.consistency ?? consistency,
    givenUp: () => Date.now() > until,
  };
  let rows = 0;
  let bytes = 0;
  for await (const { cells } of scanUnit(cluster, settings, query.pinned ? units[0] : range)) {
    const found = columns.find((column, index) => hasTtl(cells, index, isMultiCell(column.type)));
    if (found) return found;
    rows += cells.rows;
    bytes += cells.bytes.length;
    if (rows >= SAMPLE.rows || bytes >= SAMPLE.bytes || settings.givenUp()) break;
  }
  return undefined;
}

function hasTtl(cells: Cells, column: number, isList: boolean): boolean {
  for (let row = 0; row < cells.rows; row++) {
    if (!cellAt(cells, row, column)) continue;
    if (!isList) return true;
    const elements = elementStarts(cells.bytes, cells.starts[row * cells.columns + column]);
    if (elements.some((start) => cells.bytes.readInt32BE(start - 4) > 0)) return true;
  }
  return false;
}
