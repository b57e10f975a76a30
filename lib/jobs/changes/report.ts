import type { Report } from '../../base/report.ts';

/** `rows` counts the changes. */
export interface ChangesReport extends Report {
  output: string;
  batch: number;
  inserted: number;
  updated: number;
  deleted: number;
  scanned: number;
}
