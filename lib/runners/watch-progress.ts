import { setTimeout as sleep } from 'node:timers/promises';
import type { Plan } from '../engine/contract.ts';
import type { JobState } from '../engine/job-state.ts';
import type { RunOptions } from './run-options.ts';

const POLL_MILLIS = 1000;

/** Reports a job's progress from its stored state until `running` settles, and then once more. */
export async function watchProgress<T>(
  job: JobState,
  plan: Plan,
  onProgress: RunOptions['onProgress'],
  running: Promise<T>,
): Promise<T> {
  if (!onProgress) return running;
  const ended = new AbortController();
  const end = (): void => ended.abort();
  running.then(end, end);
  try {
    for (let last = false; !last; ) {
      last = ended.signal.aborted;
      const began = Date.now();
      const progress = await job.progress(plan).catch(() => undefined);
      if (progress) onProgress(progress);
      // A job with very many units takes long to list, and watching it should stay a small part of the work.
      await sleep(Math.max(POLL_MILLIS, 5 * (Date.now() - began)), undefined, { signal: ended.signal }).catch(() => {});
    }
  } finally {
    await running.catch(() => {});
  }
  return running;
}
