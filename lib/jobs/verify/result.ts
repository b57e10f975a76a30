import type { ScanCursor } from '../../sources/cursor.ts';
import type { FileCursor } from '../../sources/files/open-split.ts';
import type { Findings } from './differences.ts';

export interface VerifyResult extends Findings {
  /** The first row of the files that has not been compared, and where the scan of the table stands. */
  cursor?: FileCursor;
  scan?: ScanCursor;
  log?: string;
}

/** How far one step's comparison came. `rows` counts the rows of the files. */
export type Compared = Pick<VerifyResult, 'cursor' | 'scan'> & { rows: number; share: number; done: boolean };
