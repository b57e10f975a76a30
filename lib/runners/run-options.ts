import type { auth } from 'cassandra-driver';
import type { Report } from '../base/report.ts';
import type { Progress } from '../engine/report.ts';

/** The second argument of every library call. */
export interface RunOptions {
  /** Stops the job cleanly. The call then rejects with a `CancelledError`. */
  signal?: AbortSignal;
  /** Called about once a second while the job runs, and once at its end. */
  onProgress?: (progress: Progress) => void;
  /** With `follow` or `checkpoint`, called as each of the jobs ends. */
  onReport?: (report: Report) => void;
  /** Any of the driver's ways to log in, such as Kerberos. It runs in the calling thread. Not for a stack. */
  authProvider?: auth.AuthProvider;
}
