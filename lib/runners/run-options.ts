import type { auth } from 'cassandra-driver';
import type { Report } from '../base/report.ts';
import type { Progress } from '../engine/report.ts';
import type { Shipped } from '../jobs/ship/report.ts';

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

/** The second argument of `shipChanges`. With `follow`, the signal is its normal end. */
export interface ShipRunOptions extends Pick<RunOptions, 'signal' | 'authProvider'> {
  /** With `follow`, called whenever the node has synced, and about every 15 seconds otherwise. */
  onShipped?: (shipped: Shipped) => void;
}
