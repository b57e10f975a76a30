import { JobFailedError, TransientError } from '../../base/errors.ts';
import type { Cluster } from '../../cassandra/cluster.ts';
import { pacerFor } from '../../cassandra/pacer.ts';
import { type Query, type ReadSettings, readPages } from '../../cassandra/page-reader.ts';
import { PageSizer } from '../../cassandra/page-size.ts';
import { mustStop, type Plan, type Runtime } from '../../engine/contract.ts';
import { type Cells, cellAt, indexCells } from '../../model/cells.ts';
import { rowFilter } from '../../model/filter/residual.ts';
import { tokenOf } from '../../model/ring/hash.ts';
import {
  describeRange,
  loadRange,
  type StoredRange,
  shareOf,
  storeRange,
  type TokenRange,
} from '../../model/ring/token-range.ts';
import { displayName, partitionKey, type Table } from '../../model/table.ts';
import { ByteSink } from '../../model/types/bytes.ts';
import { writeVarint } from '../../model/types/decimals.ts';
import { cellsOf, type ScanQuery, type ScanUnit, scanCql } from '../query.ts';
import { otherTokens } from './check-tokens.ts';
import { Narrowing } from './narrowing.ts';

/** A paging state counts down from this many rows, and at zero the server ends the result as if it were whole. */
const MAX_ROWS_PER_QUERY = 2 ** 31 - 1;

/** Where a scan stands, at a page boundary. */
export interface ScanCursor {
  /** Every partition below this token has been read. So has the one at it, unless `query` is set. */
  token: string;
  /** In a unit of named partitions, how many have been read whole. */
  keys?: number;
  /** The query that is under way. Its paging state is valid for that statement only. */
  query?: { range: StoredRange; paging_state: string; rows: number };
}

export interface ScanSettings extends Pick<ReadSettings, 'consistency' | 'givenUp' | 'pacer'> {
  table: Table;
  query: ScanQuery;
  pageSize?: number;
}

export interface ScannedPage {
  /** The rows that pass the residual condition. */
  cells: Cells;
  /** Continues after this page. */
  cursor: ScanCursor;
}

type RangeQuery = Query & TokenRange & { keysAfter?: number };

/** The settings for one step of a job that scans. */
export function scanSettings(
  plan: Plan,
  details: Pick<ScanSettings, 'table' | 'query'> & Partial<Pick<ScanSettings, 'consistency'>>,
  runtime: Runtime,
): ScanSettings {
  const { table, query, consistency = plan.request.consistency } = details;
  return {
    table,
    query,
    consistency,
    pageSize: Reflect.get(plan.request, 'page_size'),
    pacer: pacerFor(plan),
    givenUp: () => mustStop(runtime),
  };
}

/** Yields the rows of a unit page by page, in token order. A range that keeps failing is read in narrower pieces. */
export async function* scanUnit(
  cluster: Cluster,
  settings: ScanSettings,
  unit: ScanUnit,
  from: ScanCursor = { token: unit.start },
): AsyncGenerator<ScannedPage> {
  const { table, query } = settings;
  const keep = query.residual && rowFilter(query.residual, table, query.selected);
  const keyCells = cellsOf(query, partitionKey(table));
  const reading = {
    ...settings,
    cql: scanCql(table, query),
    sizer: new PageSizer(settings.pageSize, settings.pacer?.portion),
  };
  let cursor = from;
  const narrowing = new Narrowing(settings, unit, reading.sizer);

  while (!isExhausted(cursor, unit)) {
    const queries = unit.keys
      ? keyQueries(cluster, settings, unit, cursor)
      : rangeQueries(cluster, settings, unit, cursor, narrowing.width);
    const pagingState = cursor.query && Buffer.from(cursor.query.paging_state, 'base64');
    try {
      for await (const { query: piece, page } of readPages(cluster, reading, queries, pagingState)) {
        const cells = indexCells(page);
        const rows = (cursor.query?.rows ?? 0) + page.rows;
        if (rows >= MAX_ROWS_PER_QUERY)
          throw new JobFailedError(
            `${piece.label} holds more rows than one query can return. Start a new job with more \`splits\`.`,
          );
        if (page.pagingState) {
          // Hashing one key for each page is far cheaper than having the server add token() to every row.
          const lastKey = page.rows > 0 && keyCells.map((cell) => cellAt(cells, page.rows - 1, cell) as Buffer);
          const token = lastKey ? String(tokenIn(piece, table, lastKey)) : cursor.token;
          cursor = {
            ...cursor,
            token,
            query: { range: storeRange(piece), paging_state: page.pagingState.toString('base64'), rows },
          };
        } else {
          cursor = { token: String(piece.end), keys: piece.keysAfter };
        }
        narrowing.succeeded();
        yield { cells: keep ? keep(cells) : cells, cursor };
      }
    } catch (error) {
      cursor = narrowing.after(error, cursor);
    }
  }
}

/** The planner cannot check our tokens on a table that has no rows yet. */
function tokenIn(range: TokenRange, table: Table, key: Buffer[]): bigint {
  const token = tokenOf(table.partitioner, key);
  if (token > range.start && token <= range.end) return token;
  throw new JobFailedError(otherTokens(table, `in ${describeRange(range)}`, token));
}

/** Whether the cursor has passed the whole unit. */
export function isExhausted(cursor: ScanCursor, unit: ScanUnit): boolean {
  return !cursor.query && (unit.keys ? (cursor.keys ?? 0) === unit.keys.length : cursor.token === unit.end);
}

/** How much of a unit lies before the cursor. */
export function shareScanned(cursor: ScanCursor, unit: ScanUnit): number {
  if (unit.keys) return (cursor.keys ?? 0) / Math.max(1, unit.keys.length);
  return shareOf({ start: BigInt(unit.start), end: BigInt(cursor.token) }, loadRange(unit));
}

/** Ends quietly if the cluster goes away after a page has come, so that the step keeps what it has read. */
export async function* untilOutage(pages: AsyncIterable<ScannedPage>): AsyncGenerator<ScannedPage> {
  let begun = false;
  try {
    for await (const page of pages) {
      begun = true;
      yield page;
    }
  } catch (error) {
    if (!begun || !(error instanceof TransientError)) throw error;
  }
}

/** A range is cut wherever the ring, as it is now, leaves no node that holds both sides. After a split the pieces grow back. */
function* rangeQueries(
  cluster: Cluster,
  { table, query }: ScanSettings,
  unit: ScanUnit,
  from: ScanCursor,
  firstWidth?: bigint,
): Generator<RangeQuery> {
  const tokens = cluster.tokenMap(table.replication);
  const queryFor = (piece: TokenRange): RangeQuery => ({
    ...piece,
    replicas: tokens.firstRange(piece).replicas,
    values: [tokenBytes(table, piece.start), tokenBytes(table, piece.end), ...query.values.map(fromHex)],
    label: `${displayName(table)} in the token range ${describeRange(piece)}`,
  });

  if (from.query) yield queryFor(loadRange(from.query.range));
  const last = BigInt(unit.end);
  let width = firstWidth ?? last - BigInt(unit.start);
  for (let start = BigInt(from.query?.range.end ?? from.token); start < last; width += width / 16n + 1n) {
    const { end } = tokens.firstRange({ start, end: start + width < last ? start + width : last });
    yield queryFor({ start, end });
    start = end;
  }
}

function* keyQueries(
  cluster: Cluster,
  { table, query }: ScanSettings,
  { keys = [], end: last }: ScanUnit,
  from: ScanCursor,
): Generator<RangeQuery> {
  const tokens = cluster.tokenMap(table.replication);
  for (let index = from.keys ?? 0; index < keys.length; index++) {
    const token = BigInt(keys[index].token);
    yield {
      start: token - 1n,
      end: index + 1 === keys.length ? BigInt(last) : token,
      keysAfter: index + 1,
      replicas: tokens.replicasOf(token),
      values: [...keys[index].values, ...query.values].map(fromHex),
      label: `${displayName(table)} in the partition with token ${token}`,
    };
  }
}

function fromHex(hex: string): Buffer {
  return Buffer.from(hex, 'hex');
}

export function tokenBytes(table: Table, token: bigint): Buffer {
  const out = new ByteSink(24);
  if (table.partitioner === 'Murmur3Partitioner') out.int64(token);
  else writeVarint(token, out);
  return out.written();
}
