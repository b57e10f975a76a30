// The commands that lead on from a job that has stopped.
import { InvalidRequestError, type RingferryError } from '../base/errors.ts';
import { RESUME_OPTIONS } from '../engine/job-run.ts';
import type { JobKindName } from '../jobs/requests.ts';
import { commandLine, flagsLeftOut } from './command-line.ts';
import { SCHEMAS } from './schemas.ts';

type Request = Record<string, unknown>;

/** A job with the options that it was started or resumed with. */
export interface StoppedJob {
  kind: JobKindName;
  request: Request;
}

const ENOUGH_ERRORS = 100;

/** `given` is what this command was given, which for `resume` is less than the job's request. */
export function waysOut(error: RingferryError, { kind, request }: StoppedJob, given: Request): string[] {
  // Users' text is in double quotes.
  const advice = error.message.replace(/"(?:[^"\\]|\\.)*"/g, '');
  const named = [...advice.matchAll(/`(\w+)`/g)].map(([, name]) => name).filter((name) => name in SCHEMAS[kind].shape);
  const needsNewJob = /new job|run again/i.test(advice) || named.some((name) => !RESUME_OPTIONS.includes(name));
  const mayResume = !needsNewJob || /\bresume\b/i.test(advice) || named.some((name) => RESUME_OPTIONS.includes(name));
  const { report } = error;
  const lines: string[] = [];

  if (request.checkpoint !== undefined) return report ? ['To continue, run the import with its checkpoint again.'] : [];
  if (report && mayResume && !(error instanceof InvalidRequestError) && request.input !== '-') {
    const max_errors = Math.max(ENOUGH_ERRORS, 10 * Number(request.max_errors ?? 0), report.rejected);
    const changes = named.includes('max_errors') ? { max_errors } : undefined;
    const command = commandLine('resume', { state: given.state, stack: given.stack, ...changes }, report.job_id);
    lines.push(`${changes ? 'To set bad rows aside and continue' : 'To continue'}: ${command}`);
  }
  // A new job would add to each counter again.
  if ((needsNewJob || request.input === '-') && request.counters !== 'add')
    lines.push(`To start a new job, after a fix or with another option: ${commandLine(kind, request)}`);
  const leftOut = flagsLeftOut(given);
  if (lines.length > 0 && leftOut.length > 0) lines.push(`Give ${leftOut.join(' and ')} again.`);
  return lines;
}
