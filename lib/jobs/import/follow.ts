// Runs one job after another on this machine: imports of new files, and the batches of a change feed.

import { setTimeout as sleep } from 'node:timers/promises';
import { BusyError, CancelledError, InvalidRequestError, TransientError } from '../../base/errors.ts';
import { listNames } from '../../base/names.ts';
import { mapLocations } from '../../base/options/stored.ts';
import { connectionOptions } from '../../base/options/values.ts';
import type { ImportReport, Report } from '../../base/report.ts';
import { DEFAULT_STATE } from '../../engine/constants.ts';
import { JobState } from '../../engine/job-state.ts';
import { isWithin } from '../../runners/aws/stack-config.ts';
import { resumeLocally, runLocally } from '../../runners/local/run.ts';
import type { RunOptions } from '../../runners/run-options.ts';
import { noInput } from '../../sources/files/inputs.ts';
import { absoluteLocation, openStore } from '../../storage/location.ts';
import { isSideFile } from '../../storage/object-store.ts';
import type { ChangesRequest, ImportRequest } from '../requests.ts';
import { type CheckpointRequest, nextBatch, type Outcome } from './checkpoint.ts';
import { SETTLE_SECONDS } from './ready-files.ts';
import { ReportSum } from './report-sum.ts';

const pause = (seconds: number, signal?: AbortSignal): Promise<void> =>
  sleep(Math.max(0, seconds * 1000), undefined, { signal }).catch(() => {});

/** Loads the files that a checkpoint lacks, and with `follow` goes on until the signal. Returns the sum of its jobs. */
export async function importNewFiles(
  given: ImportRequest & CheckpointRequest,
  options: RunOptions,
): Promise<ImportReport> {
  if (given.job_id !== undefined || given.input === '-') {
    throw new InvalidRequestError(
      'A `checkpoint` names its own jobs and needs files to remember. Drop `job_id`, and give `input` a location.',
    );
  }
  const request = mapLocations(given, absoluteLocation);
  const state = await openStore(request.state ?? DEFAULT_STATE);
  expectApart(request.input, { checkpoint: request.checkpoint, rejects: request.rejects, state: state.location });
  const began = Date.now();
  const sum = new ReportSum();
  const { total } = sum;

  /** Whatever stopped a job here, it is continued unless it has failed for a reason that stays. */
  async function outcomeOf(job: JobState): Promise<Outcome> {
    const report = await job.findReport();
    if (report?.status === 'succeeded') return 'succeeded';
    return report?.status === 'failed' && report.error?.name !== 'TransientError' ? 'failed' : 'due';
  }

  async function run(job_id: string): Promise<void> {
    const job = new JobState(state, job_id);
    const { keyspace, table, max_workers, max_rows_per_second, max_errors } = request;
    const connection = Object.fromEntries(Object.entries(request).filter(([name]) => name in connectionOptions));
    const resumed =
      (await job.findPlan()) &&
      resumeLocally(job, { ...connection, max_workers, max_rows_per_second, max_errors }, options);
    const report = (await (resumed ?? runLocally('import', { ...request, job_id }, options)).catch(async (error) => {
      // A refused batch must not stand in the way of a corrected one.
      const refusal = {
        ...total,
        job_id,
        status: 'failed' as const,
        error: { name: error.name, message: `${keyspace}.${table}: ${error.message}` },
      };
      const isRefused = error instanceof InvalidRequestError && !(error instanceof BusyError);
      if (isRefused && (await outcomeOf(job)) !== 'succeeded') await job.saveReport(refusal);
      const before = request.follow ? undefined : sum.describe();
      if (before) error.message += `\n${before}`;
      throw error;
    })) as ImportReport;
    options.onReport?.(report);
    sum.add(report);
  }

  for (let waited = false; ; ) {
    if (options.signal?.aborted) {
      if (request.follow) break;
      throw new CancelledError('Stopped before every file was loaded. Run the same command again to go on.');
    }
    const next = await tolerating(request.follow, async () => {
      const batch = await nextBatch(request, 'import', { state, outcomeOf, since: began });
      if (batch.job_id !== undefined) await run(batch.job_id);
      return batch;
    });
    if (next?.job_id !== undefined) continue;
    if (!request.follow && (!next?.unsettled || waited)) {
      total.warnings.push(...leftBehind(next?.unsettled, next?.set_aside));
      if (next?.is_empty) total.warnings.push(noInput(request.input).message);
      break;
    }
    waited = true;
    await pause(request.follow ? (request.interval ?? 2) : (request.settle_seconds ?? SETTLE_SECONDS), options.signal);
  }
  return { ...total, seconds: (Date.now() - began) / 1000 };
}

function leftBehind(unsettled = 0, setAside: string[] = []): string[] {
  const warnings: string[] = [];
  if (unsettled > 0)
    warnings.push(
      `Files that are still being written, or that await a _SUCCESS, were left for the next run: ${unsettled}.`,
    );
  if (setAside.length > 0)
    warnings.push(
      `Files that an earlier run set aside are still not loaded: ${listNames(setAside)}. Each is tried again once it is saved anew, or the options change.`,
    );
  return warnings;
}

/** What a job writes inside its input would be a new file to load, and so on without end. */
function expectApart(input: string, places: Record<string, string | undefined>): void {
  for (const [name, place] of Object.entries(places)) {
    if (place !== undefined && isWithin(place, input) && !place.slice(input.length).split('/').some(isSideFile))
      throw new InvalidRequestError(
        `\`${name}\` lies inside \`input\`, so its files would be loaded too. Move it out, or start its name with "_".`,
      );
  }
}

/** Writes a batch every `interval` until the signal, and returns the report of the last. */
export async function followChanges(request: ChangesRequest, options: RunOptions): Promise<Report> {
  if (request.job_id !== undefined)
    throw new InvalidRequestError('With `follow`, each batch is a job of its own. Drop `job_id`.');
  let last: Report | undefined;
  while (!options.signal?.aborted) {
    const began = Date.now();
    const report = await tolerating(last !== undefined, () => runLocally('changes', request, options));
    if (report) options.onReport?.(report);
    last = report ?? last;
    await pause((request.interval ?? 300) - (Date.now() - began) / 1000, options.signal);
  }
  if (last) return last;
  throw new CancelledError('Stopped before the first batch.');
}

/** A follower outlives an outage, waits for another process that has its job, and being stopped is its normal end. */
async function tolerating<T>(isFollowing: boolean | undefined, action: () => Promise<T>): Promise<T | undefined> {
  try {
    return await action();
  } catch (error) {
    if (!isFollowing || ![TransientError, BusyError, CancelledError].some((Kind) => error instanceof Kind)) throw error;
    if (!(error instanceof CancelledError)) warnOnce(error as Error);
    return undefined;
  }
}

let lastWarning = { message: '', at: 0 };

/** A follower may meet the same obstacle every few seconds. */
function warnOnce({ message }: Error): void {
  if (message === lastWarning.message && Date.now() - lastWarning.at < 60_000) return;
  lastWarning = { message, at: Date.now() };
  process.emitWarning(`${message} Trying again.`, 'RingferryWarning');
}
