// What to do about a fault in a file. A resume reads the files, and reads them in the way, that the job was planned with.
import { JobFailedError } from '../../base/errors.ts';
import { quoted } from '../../base/names.ts';
import type { BadRow } from '../../sources/files/bad-row.ts';
import type { SourceRow } from '../../sources/files/open-split.ts';
import type { ImportRequest } from './options.ts';

const ALREADY_ADDED = 'The rows before it have been added, and would be added again by loading the same file.';

/** The error for a row that is one bad row too many. */
export function tooManyBadRows({ url, place }: SourceRow, { reason, column }: BadRow, request: ImportRequest): Error {
  const where = column === undefined ? `${url} ${place}` : `${url} ${place}, column ${quoted(column)}`;
  return new JobFailedError(`${where}: ${reason.replace(/\.$/, '')}.\n${badRowAdvice(request)}`);
}

function badRowAdvice({ checkpoint, counters }: ImportRequest): string {
  if (checkpoint !== undefined) return 'Fix that, or raise `max_errors` to set such rows aside.';
  if (counters === 'add') return `${ALREADY_ADDED} Resume with a higher \`max_errors\` to set such rows aside.`;
  return 'Fix that and start a new job, or raise `max_errors` to set such rows aside.';
}

/** Adds to the error for a file that cannot be read as it is. */
export function withNewJobAdvice(error: Error, { checkpoint, counters }: ImportRequest): Error {
  if (checkpoint !== undefined || /new job/i.test(error.message)) return error;
  error.message +=
    counters === 'add' ? `\n${ALREADY_ADDED} Load only the rest, in a new job.` : '\nThen start a new job.';
  return error;
}
