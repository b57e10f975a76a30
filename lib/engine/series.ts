// For the kinds that run one job after another until they are stopped.
import { setTimeout as sleep } from 'node:timers/promises';
import { BusyError, CancelledError, TransientError } from '../base/errors.ts';

export const pause = (seconds: number, signal?: AbortSignal): Promise<void> =>
  sleep(Math.max(0, seconds * 1000), undefined, { signal }).catch(() => {});

export async function tolerating<T>(
  isFollowing: boolean | undefined,
  action: () => Promise<T>,
): Promise<T | undefined> {
  try {
    return await action();
  } catch (error) {
    return tolerate(isFollowing, error);
  }
}

/** A follower outlives an outage, waits for another process that has its job, and being stopped is its normal end. */
export function tolerate(isFollowing: boolean | undefined, error: unknown): undefined {
  if (!isFollowing || ![TransientError, BusyError, CancelledError].some((Kind) => error instanceof Kind)) throw error;
  if (!(error instanceof CancelledError)) warnOnce(error as Error);
}

let lastWarning = { message: '', at: 0 };

/** A follower may meet the same obstacle every few seconds. */
function warnOnce({ message }: Error): void {
  if (message === lastWarning.message && Date.now() - lastWarning.at < 60_000) return;
  lastWarning = { message, at: Date.now() };
  process.emitWarning(`${message} Trying again.`, 'RingferryWarning');
}
