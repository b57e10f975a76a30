import type { Cells } from '../model/cells.ts';
import type { StoredRange } from '../model/ring/token-range.ts';
import { loadRange, shareOf } from '../model/ring/token-range.ts';
import type { ScanUnit } from './query.ts';

/** Where a scan stands, at a page boundary. */
export interface ScanCursor {
  /** Every partition below this token has been read. So has the one at it, unless `query` is set. */
  token: string;
  /** In a unit of named partitions, how many have been read whole. */
  keys?: number;
  /** The query that is under way. Its paging state is valid for that statement only. */
  query?: { range: StoredRange; paging_state: string; rows: number };
}

export interface ScannedPage {
  /** The rows that pass the residual condition. */
  cells: Cells;
  /** Continues after this page. */
  cursor: ScanCursor;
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
