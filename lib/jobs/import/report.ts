import type { Report } from '../../base/report.ts';
import type { SetAside } from '../../sources/report.ts';
import type { ImportOptions } from './options.ts';

/** `rows` = `written` + `deleted` + `not_applied` + `rejected`. */
export interface ImportReport extends Report {
  /** In a dry run, these two count what would have been done. */
  written: number;
  deleted: number;
  /** Rows whose `condition` did not hold, that have expired under `cell_times`, or that hold only a partition key. */
  not_applied: number;
  dry_run: boolean;
  /** The CQL with which `create_table` has made the table, or in a dry run would. */
  ddl?: string;
  files: number;
  /** Where the rejects files are, if there are any. */
  rejects?: string;
  /** The request that loads those files once they are fixed. It has no secrets, and no `state` or `stack`. */
  rejects_request?: ImportOptions;
  /** With a checkpoint, the bad files that were passed over, and the first few of them. */
  files_set_aside: number;
  set_aside: SetAside[];
}
