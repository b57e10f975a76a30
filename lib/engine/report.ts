import type { ErrorRecord, JobKindName, Report } from '../base/report.ts';

/** A job as it stands. One that is `interrupted` has lost its process, and can be resumed. */
export interface JobStatus extends Progress {
  kind: JobKindName;
  status: Report['status'] | 'running' | 'interrupted';
  created_at: string;
  /** As `keyspace.table`, and the location that the job reads or writes. */
  table?: string;
  place?: string;
  warnings: string[];
  failed_units: { unit: number; error: ErrorRecord }[];
  /** Once it has ended. */
  report?: Report;
}

/** A page of jobs, newest first. */
export interface JobList {
  jobs: Pick<JobStatus, 'job_id' | 'kind' | 'status' | 'created_at' | 'table' | 'place'>[];
  /** Gives the next page. */
  next?: string;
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
