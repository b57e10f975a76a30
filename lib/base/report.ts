import type { ErrorRecord } from './error-record.ts';
import type { JobKindName } from './job-kinds.ts';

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
