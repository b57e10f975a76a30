export interface Cleaned {
  dry_run: boolean;
  /** The ids of the jobs whose state is gone. */
  removed: string[];
  /** Files that those jobs had begun and never published. */
  pending_files: number;
  /** Jobs that are old enough and still needed. */
  kept: { job_id: string; reason: string }[];
}
