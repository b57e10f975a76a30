// Bounds on the loops of a job, so that one which cannot end fails and says why.
import { isDeepStrictEqual } from 'node:util';
import { JobFailedError } from '../base/errors.ts';
import type { Step } from './contract.ts';
import type { JobState } from './job-state.ts';

/** How often in one run `finish` may send units back to work, or ask to be called again. */
const MAX_ROUNDS = { work: 2, again: 500 };
const MAX_STEPS_WITHOUT_PROGRESS = 10;

/** Counts one more round of a run, or throws if that is one too many. `reason` says why there is another. */
export async function countRound(job: JobState, round: keyof typeof MAX_ROUNDS, reason: string): Promise<void> {
  const [run, stored] = await Promise.all([job.findRun(), job.findRounds()]);
  const rounds = stored && stored.run === run?.started_at ? stored : { run: run?.started_at, work: 0, again: 0 };
  if (rounds[round] >= MAX_ROUNDS[round])
    throw new JobFailedError(`${reason}. That has happened ${rounds[round] + 1} times, so the job stops.`);
  await job.saveRounds({ ...rounds, [round]: rounds[round] + 1 });
}

/** Throws at every tenth step in a row that has left a unit just where it was, so that a resume gets as many tries. */
export function expectProgress(index: number, steps: readonly Step[]): void {
  const last = steps.at(-1);
  const lastMove = steps.findLastIndex((step) => !isDeepStrictEqual(step, last));
  const repeats = steps.length - lastMove - 2;
  if (repeats <= 0 || repeats % MAX_STEPS_WITHOUT_PROGRESS !== 0) return;
  throw new JobFailedError(
    `Unit ${index} has not moved in ${repeats} steps: the server keeps answering with an empty page. Look in the nodes' logs.`,
  );
}
