import type { TablesReport } from '../report.ts';

/** `rows` = `written` + `not_applied` + `rejected`. */
export interface RestoreReport extends TablesReport {
  keyspace: string;
  /** What was missing, such as `table orders`. */
  created: string[];
  written: number;
  /** Rows that have expired since the backup. */
  not_applied: number;
  /** Where the rejects files are, if there are any. */
  rejects?: string;
}
