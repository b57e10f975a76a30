import type { Report } from '../base/report.ts';

/** Of a job over several tables. */
export interface TablesReport extends Report {
  tables: { table: string; rows: number; rejected: number }[];
}
