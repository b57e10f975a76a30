import type { Report } from '../../base/report.ts';

/** A row that only the table has is `missing`, and one that only the files have is `extra`. */
export interface Difference {
  kind: 'missing' | 'extra' | 'changed' | 'unreadable' | 'file';
  /** In a backup. */
  table?: string;
  /** The primary key as JSON text, which keeps every digit. */
  key?: string;
  columns?: string[];
  source?: string;
  reason?: string;
}

/** `rows` counts the rows of the files. */
export interface VerifyReport extends Report {
  differences: number;
  missing: number;
  extra: number;
  changed: number;
  unreadable: number;
  bad_files: number;
  /** The first few differences, and where the list of all of them is. */
  examples: Difference[];
  details?: string;
  /** What the comparison could not see, such as rows that only the table has. */
  not_checked?: string[];
}
