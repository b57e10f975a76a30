import { JobFailedError } from '../base/errors.ts';
import { quoted } from '../base/names.ts';

/** A data file of an export, as `fileNames` names it. */
export const PART_NAME: RegExp = /^part-\d+-\d+-[0-9a-f]{12}\./;

/** A file of an output lies in the output itself, or in a feed's `_state`. Any other folder could be a link to elsewhere. */
const OWN_PATH = /^(_state\/)?[^./\\][^/\\]*$/;

/** Throws unless each path that a stored record lists is one that ringferry could have written. */
export function expectOwnPaths(recordUrl: string, paths: readonly unknown[]): void {
  for (const path of paths) {
    if (typeof path === 'string' && OWN_PATH.test(path)) continue;
    throw new JobFailedError(
      `${recordUrl} lists ${quoted(String(path))}, which is no file of its own folder. Restore it or move it away.`,
    );
  }
}
