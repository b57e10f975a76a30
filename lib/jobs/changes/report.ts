import type { Report } from '../../base/report.ts';

/** `rows` counts the changes. */
export interface ChangesReport extends Report {
  output: string;
  batch: number;
  inserted: number;
  updated: number;
  deleted: number;
  /** The rows that were read. */
  scanned: number;
  /** With `cdc`: whether the batch came from the commit log, and not from a scan. */
  from_log?: boolean;
  /** Set if more changes have been shipped than this batch took. */
  is_behind?: boolean;
  /** With `cdc`: the addresses of the nodes from which nothing has come lately. */
  silent_nodes?: string[];
}
