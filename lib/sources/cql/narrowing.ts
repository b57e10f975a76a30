// What a scan does when the server cannot answer for a range: it asks for less, until that helps or cannot.
import { TransientError } from '../../base/errors.ts';
import { explainFailure, failureOf, isTombstoneError } from '../../cassandra/failures.ts';
import type { ReadSettings } from '../../cassandra/page-reader.ts';
import type { PageSizer } from '../../cassandra/page-size.ts';
import type { TokenRange } from '../../model/ring/token-range.ts';
import { cqlList, displayName, partitionKey, type Table } from '../../model/table.ts';
import type { ScanCursor, ScanQuery, ScanUnit } from '../query.ts';

/** A range is cut into this many parts. After timeouts, which take long, that is done only so many times in a row. */
const SPLIT_PARTS = 8n;
const MAX_SPLITS = 6;

export interface ScanSettings extends Pick<ReadSettings, 'consistency' | 'givenUp' | 'pacer'> {
  table: Table;
  query: ScanQuery;
  pageSize?: number;
}

export class Narrowing {
  /** How wide the next range should be, once one has failed. */
  width?: bigint;
  private readonly settings: ScanSettings;
  private readonly unit: ScanUnit;
  private readonly sizer: PageSizer;
  private splits = 0;

  constructor(settings: ScanSettings, unit: ScanUnit, sizer: PageSizer) {
    this.settings = settings;
    this.unit = unit;
    this.sizer = sizer;
  }

  succeeded(): void {
    this.splits = 0;
  }

  /** Returns the cursor to go on from after a failed read, or throws if there is no use in trying again. */
  after(error: unknown, cursor: ScanCursor): ScanCursor {
    const failed = (error as { query?: TokenRange }).query;
    if (!failed) throw error;
    if (isTombstoneError(error)) this.afterTombstones(error as Error, failed, cursor);
    else this.afterSilence(error);
    if (this.unit.keys) return cursor;

    const token = BigInt(cursor.token);
    if (failed.end > token) this.width = (failed.end - token) / SPLIT_PARTS + 1n;
    if (!cursor.query) return cursor;
    // A query that has given no row yet can start again, narrower.
    if (token <= failed.start) return isTombstoneError(error) ? { token: cursor.token } : cursor;
    // The paging state still has the last partition to finish, so only what lies above its token is split.
    return { ...cursor, query: { ...cursor.query, range: { ...cursor.query.range, end: cursor.token } } };
  }

  private afterSilence(error: unknown): void {
    const isUnanswered = error instanceof TransientError && failureOf(error.cause) === 'unanswered';
    if (!isUnanswered || this.unit.keys || this.splits >= MAX_SPLITS || this.settings.givenUp()) throw error;
    this.splits++;
  }

  /** Such a read fails at once, so it is narrowed down to one row of one partition. */
  private afterTombstones({ message, cause }: Error, failed: TokenRange, cursor: ScanCursor): void {
    const isOnePartition = this.unit.keys || failed.end - BigInt(cursor.token) <= (cursor.query ? 0n : 1n);
    if (isOnePartition && this.sizer.rows === 1) throw this.unreadable(this.tokenOf(failed, cursor), cause);
    if (this.settings.givenUp()) throw new TransientError(message, { cause });
    this.sizer.shrink();
  }

  private tokenOf(failed: TokenRange, cursor: ScanCursor): string {
    return this.unit.keys?.[cursor.keys ?? 0].token ?? String(failed.end);
  }

  private unreadable(token: string, cause: unknown): Error {
    const { table } = this.settings;
    const error = explainFailure(`read ${displayName(table)} in the partition with token ${token}`, cause);
    const key = `token(${cqlList(partitionKey(table))})`;
    error.message += `\nTo leave that partition out, run one new job with \`filter\` '${key} < ${token}' and one with '${key} > ${token}'.`;
    return error;
  }
}
