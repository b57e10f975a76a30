// The commands that lead on from a job that has stopped.
import { InvalidRequestError, type RingferryError } from '../base/errors.ts';
import type { JobKindName } from '../base/report.ts';
import { RESUME_OPTIONS } from '../engine/options.ts';
import { JOBS } from '../jobs/list.ts';
import { commandLine, flagsLeftOut, settingsOf } from './command-line.ts';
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
  const { report } = error;
  const { instead, mayResume = true, mayRepeat = true } = JOBS[kind].waysOut?.(request) ?? {};
  if (instead) return report ? [instead] : [];

  const advice = readAdvice(error.message, kind);
  const lines: string[] = [];
  if (report && mayResume && advice.resumes && !(error instanceof InvalidRequestError)) {
    const max_errors = Math.max(ENOUGH_ERRORS, 10 * Number(request.max_errors ?? 0), report.rejected);
    lines.push(resumeLine(report.job_id, given, advice.named.includes('max_errors') ? max_errors : undefined));
  }
  if (mayRepeat && (advice.needsNewJob || !mayResume))
    lines.push(`To start a new job, after a fix or with another option: ${commandLine(kind, request)}`);
  const leftOut = flagsLeftOut(kind, given);
  if (lines.length > 0 && leftOut.length > 0) lines.push(`Give ${leftOut.join(' and ')} again.`);
  return lines;
}

/** The options that a message names, and what following it takes. */
function readAdvice(message: string, kind: JobKindName): { named: string[]; needsNewJob: boolean; resumes: boolean } {
  // Users' text is in double quotes.
  const advice = message.replace(/"(?:[^"\\]|\\.)*"/g, '');
  const named = [...advice.matchAll(/`(\w+)`/g)].map(([, name]) => name).filter((name) => name in SCHEMAS[kind].shape);
  const needsNewJob = /new job|run again/i.test(advice) || named.some((name) => !RESUME_OPTIONS.includes(name));
  const resumes = !needsNewJob || /\bresume\b/i.test(advice) || named.some((name) => RESUME_OPTIONS.includes(name));
  return { named, needsNewJob, resumes };
}

function resumeLine(jobId: string, given: Request, max_errors?: number): string {
  const command = commandLine('resume', { ...settingsOf(given), max_errors }, jobId);
  return `${max_errors ? 'To set bad rows aside and continue' : 'To continue'}: ${command}`;
}
