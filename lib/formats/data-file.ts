import type { Cells } from '../model/cells.ts';

/** A cell that was written as null because its value does not fit. */
export interface BadCell {
  row: number;
  column: number;
  reason: string;
}

/** For each limit of another tool's reader that values have met: how many in each column. */
export type LimitCounts = Record<string, Record<string, number>>;

/** Encodes pages into one data file. Output column `i` is cell `i` of each row. */
export interface DataFile {
  /** For CSV in another tool's dialect, the values so far that this tool cannot take. */
  limits?: LimitCounts;
  /** Adds rows, and returns the cells that were lost, by row. Under `exact` none are: they go to the raw column. */
  add(cells: Cells): Promise<BadCell[]>;
  /** Ends the file. With no rows it writes nothing, unless `evenIfEmpty`. Returns the file's statistics, for a table that keeps any. */
  end(evenIfEmpty?: boolean): Promise<string | undefined>;
  /** Frees the encoder's memory after a failure. */
  discard(): Promise<void>;
}
