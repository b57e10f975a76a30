import type { ErrorRecord, Report } from './report.ts';

/**
 * Base of every error that ringferry raises on purpose. Its message names the cause and the way out, with options
 * written as `snake_case` in backticks. One that a resume cannot mend says "new job", or names an option that a resume
 * does not take: the command line chooses by that what to print. Step Functions retries by `name`, and threads pass errors on by it.
 */
export class RingferryError extends Error {
  override name = 'RingferryError';
  /** How far the job got. Absent if it was never planned. */
  report?: Report;
}

/** Thrown when a request cannot work as it stands. Nothing has been written. */
export class InvalidRequestError extends RingferryError {
  override name = 'InvalidRequestError';
}

/** Thrown when a job cannot start because it, or one that it must not overlap, is running. */
export class BusyError extends InvalidRequestError {}

/** Thrown when a job cannot go on, and trying again without a change would not help. */
export class JobFailedError extends RingferryError {
  override name = 'JobFailedError';
}

/** A failure that ringferry did not foresee, with the stack of the thread or function in which it happened. */
class UnexpectedError extends JobFailedError {}

/** Thrown when Cassandra or the object store is unreachable or overloaded. Runners try the step again. */
export class TransientError extends RingferryError {
  override name = 'TransientError';
}

/** Thrown when a job was stopped on request. */
export class CancelledError extends RingferryError {
  override name = 'CancelledError';
}

export function recordError(error: unknown): ErrorRecord {
  if (!(error instanceof Error)) return { name: 'Error', message: String(error) };
  const { name, message, stack } = error;
  const isForeseen = error instanceof RingferryError && !(error instanceof UnexpectedError);
  return isForeseen ? { name, message } : { name, message, stack };
}

/** Turns a record back into an error of its class. One that we did not raise becomes a `JobFailedError`. */
export function reviveError({ name, message, stack }: ErrorRecord): RingferryError {
  if (stack !== undefined) {
    const text = name === 'JobFailedError' ? message : `${name}: ${message}`;
    return Object.assign(new UnexpectedError(text), { stack });
  }
  const known = [InvalidRequestError, JobFailedError, TransientError, CancelledError].map((Kind) => new Kind(message));
  return known.find((error) => error.name === name) ?? new JobFailedError(`${name}: ${message}`);
}

/** What would fail a running job is, before it starts, a fault of the request. */
export async function asInvalidRequest<T>(check: () => Promise<T>): Promise<T> {
  try {
    return await check();
  } catch (error) {
    throw error instanceof JobFailedError ? new InvalidRequestError(error.message, { cause: error }) : error;
  }
}
