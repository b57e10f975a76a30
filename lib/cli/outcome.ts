import { InvalidRequestError, RingferryError, recordError } from '../job/errors.ts';
import { flagOf } from '../job/option-list.ts';
import type { ImportReport, Report, VerifyReport } from '../job/report.ts';
import { EXIT } from './exit-codes.ts';
import { withFlags } from './flags.ts';
import { SCHEMAS } from './schemas.ts';

const OPTION_NAMES = new Set(Object.values(SCHEMAS).flatMap((schema) => Object.keys(schema.shape)));

/** Messages quote users' data, so control characters other than line ends are spelled out before a terminal sees them. */
function forTerminal(text: string): string {
  const spelled = text.replace(
    /[^\P{Cc}\n]/gu,
    (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
  return `${withFlags(spelled, OPTION_NAMES)}\n`;
}

/** Prints a result on standard output, and its warnings on standard error. */
export function print<T extends object>(result: T, describe: (result: T) => string, json: boolean): void {
  for (const warning of (result as Partial<Report>).warnings ?? [])
    process.stderr.write(forTerminal(`Warning: ${warning}`));
  process.stdout.write(json ? `${JSON.stringify(result)}\n` : forTerminal(describe(result)));
}

export function exitCodeOf(report: Report): number {
  const { rejected, differences, files_set_aside } = report as VerifyReport & ImportReport;
  return rejected || differences || files_set_aside ? EXIT.flawed : EXIT.done;
}

/** Prints an error and returns the exit code. Only an error that we did not foresee shows its stack. */
export function printFailure(error: unknown, json: boolean, request: Record<string, unknown> = {}): number {
  const known = error instanceof RingferryError ? error : undefined;
  const { message, stack } = recordError(error);
  process.stderr.write(forTerminal(message));
  if (stack) process.stderr.write(forTerminal(`ringferry did not foresee this. Please report it, with:\n${stack}`));
  const isResumable =
    known?.report &&
    !(known instanceof InvalidRequestError) &&
    request.input !== '-' &&
    request.checkpoint === undefined;
  if (isResumable)
    process.stderr.write(forTerminal(`To continue: ${resumeCommand(known.report?.job_id ?? '', request)}`));
  if (json) {
    const unplanned = { job_id: null, status: 'failed', rows: 0, rejected: 0, warnings: [], error: recordError(error) };
    process.stdout.write(`${JSON.stringify(known?.report ?? unplanned)}\n`);
  }
  return error instanceof InvalidRequestError ? EXIT.invalid : EXIT.failed;
}

function resumeCommand(jobId: string, request: Record<string, unknown>): string {
  const forShell = (text: string): string => (/^[\w./:@-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);
  const where = ['state', 'stack'].flatMap((name) =>
    request[name] === undefined ? [] : [flagOf(name), forShell(String(request[name]))],
  );
  return ['ringferry resume', jobId, ...where].join(' ');
}
