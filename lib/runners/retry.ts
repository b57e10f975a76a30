import pRetry from 'p-retry';
import { TransientError } from '../base/errors.ts';
import { STEP_RETRY } from '../engine/constants.ts';

/** Runs a step, and again after each `TransientError`. An abort ends the waiting but never leaves a step running. */
export async function retryStep<T>(
  step: () => Promise<T>,
  signal?: AbortSignal,
  mayRetry = (): boolean => true,
): Promise<T> {
  return pRetry(step, {
    retries: STEP_RETRY.retries,
    factor: STEP_RETRY.factor,
    minTimeout: STEP_RETRY.firstSeconds * 500,
    maxTimeout: STEP_RETRY.mostSeconds * 1000,
    randomize: true,
    signal,
    shouldRetry: ({ error }) => error instanceof TransientError && mayRetry(),
  });
}
