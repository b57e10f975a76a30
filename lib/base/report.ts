import type { ImportOptions, JobKindName } from '../jobs/requests.ts';
import type { TermPlacement } from '../sources/report.ts';
import type { ErrorRecord } from './errors.ts';

/** How a job ended. */
export interface Report {
  job_id: string;
  kind: JobKindName;
  status: 'succeeded' | 'failed' | 'cancelled';
  rows: number;
  /** Bad rows, each listed in a rejects file. */
  rejected: number;
  warnings: string[];
  /** From the start of planning to the end. */
  seconds: number;
  error?: ErrorRecord;
}

export interface ExportReport extends Report {
  output: string;
  /** Where the list of files is. */
  manifest: string;
  /** Data files that this job wrote, and their size. */
  files: number;
  bytes: number;
  /** For Delta, a version of the table that holds the export. */
  version?: number;
}

/** `rows` = `written` + `deleted` + `not_applied` + `rejected`. */
export interface ImportReport extends Report {
  /** In a dry run, these two count what would have been done. */
  written: number;
  deleted: number;
  /** Rows whose `condition` did not hold, that have expired under `cell_times`, or that hold only a partition key. */
  not_applied: number;
  dry_run: boolean;
  files: number;
  /** Where the rejects files are, if there are any. */
  rejects?: string;
  /** The request that loads those files once they are fixed. It has no secrets, and no `state` or `stack`. */
  rejects_request?: ImportOptions;
  /** With a checkpoint, the bad files that were passed over, and the first few of them. */
  files_set_aside: number;
  set_aside: SetAside[];
}

export interface SetAside {
  file: string;
  reason: string;
}

/** A row that only the table has is `missing`, and one that only the files have is `extra`. */
export interface Difference {
  kind: 'missing' | 'extra' | 'changed' | 'unreadable' | 'file';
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

/** `rows` counts the changes. */
export interface ChangesReport extends Report {
  output: string;
  batch: number;
  inserted: number;
  updated: number;
  deleted: number;
  scanned: number;
}

/** A job as it stands. One that is `interrupted` has lost its process, and can be resumed. */
export interface JobStatus extends Progress {
  kind: JobKindName;
  status: Report['status'] | 'running' | 'interrupted';
  created_at: string;
  warnings: string[];
  failed_units: { unit: number; error: ErrorRecord }[];
  /** Once it has ended. */
  report?: Report;
}

/** A page of jobs, newest first. */
export interface JobList {
  jobs: Pick<JobStatus, 'job_id' | 'kind' | 'status' | 'created_at'>[];
  /** Gives the next page. */
  next?: string;
}

/** What an export would do. */
export interface Explanation {
  /** `type` is in Spark's spelling. */
  schema: { name: string; type: string; cql_type: string }[];
  cql: string;
  terms: TermPlacement[];
  units: number;
  /** Set when named partitions are read instead of the ring. */
  partitions?: number;
  /** Of the token ranges that are read, before any other term. */
  estimated_bytes?: number;
  /** For Lambda, Step Functions and S3 requests, at list prices. */
  estimated_cost_usd: number;
  warnings: string[];
}

/** How far a running job has come. */
export interface Progress {
  job_id: string;
  rows: number;
  rejected: number;
  /** From 0 to 1: of the ring for a scan, of the input for a load. */
  share: number;
  units: number;
  units_done: number;
}

/** How far one unit has come. */
export interface UnitProgress {
  rows: number;
  rejected: number;
  share: number;
}
