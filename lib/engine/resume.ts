import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { asInvalidRequest, InvalidRequestError, TransientError } from '../base/errors.ts';
import { withoutSecrets } from '../base/options/stored.ts';
import { describeTable } from '../cassandra/describe.ts';
import { displayName, type Table } from '../model/table.ts';
import type { JobKind, Plan, Runtime } from './contract.ts';
import type { Runner } from './job-run.ts';
import type { JobState } from './job-state.ts';
import { livenessOf } from './process-identity.ts';
import { isRecent, stillRunning } from './status.ts';

const MAX_WAIT_MILLIS = 90_000;
const POLL_MILLIS = 500;

/** Checks that a job's plan still holds, and readies its state for another run with the given request. */
export async function reopenJob(
  kind: JobKind,
  job: JobState,
  plan: Plan,
  runtime: Runtime,
  runner: Runner,
): Promise<Plan> {
  if ((await job.findReport())?.status === 'succeeded') return plan;
  // A job that was stopped while it published holds its output, and must be able to end whatever has become of the table.
  if ((await job.pendingUnits(plan)).length > 0) await expectSameTable(job, plan, runtime);
  await asInvalidRequest(async () => kind.recheck?.(plan, await job.units(plan)));
  const last: Runner = (await job.findRun()) ?? {};
  const wasCancelled = await job.isCancelled();
  if (livenessOf(last.process) === 'alive') await expectStopped(job, plan);
  // Whoever started this execution has cleared the old report, so a cancel that is there now is meant for this run.
  const isAnnounced = runner.execution !== undefined && runner.execution === last.execution;
  await job.beginRun({ ...runner, request: withoutSecrets(plan.request) }, isAnnounced);
  const mayLinger = last.execution !== undefined || (wasCancelled && livenessOf(last.process) !== 'gone');
  if (mayLinger && Reflect.get(plan.request, 'counters')) await untilSilent(job);
  return job.plan();
}

/** Workers that are cancelled release their leases within seconds. One that does not is paused, and may yet wake. */
async function expectStopped(job: JobState, plan: Plan): Promise<void> {
  const units = await job.pendingUnits(plan);
  for (const until = Date.now() + MAX_WAIT_MILLIS; ; await sleep(POLL_MILLIS)) {
    const leases = await job.lastLeases(units);
    const held = leases.filter((lease) => !lease.released && livenessOf(lease.process) === 'alive');
    if (held.length === 0) return;
    if (Date.now() > until || !held.every((lease) => isRecent(lease.at))) throw await stillRunning(job);
  }
}

/** Two workers that set one counter at once would both add the difference, so those of the last run must be gone. */
async function untilSilent(job: JobState): Promise<void> {
  for (const until = Date.now() + MAX_WAIT_MILLIS; Date.now() < until; await sleep(POLL_MILLIS)) {
    const notes = [...(await job.activeUnits()).values()];
    if (!notes.some((note) => isRecent(note.at))) return;
  }
  throw new TransientError(
    `Workers of the last run of job ${job.id} are still heard from. End them, or correct the clock that is wrong.`,
  );
}

async function expectSameTable(job: JobState, plan: Plan, runtime: Runtime): Promise<void> {
  const { table } = plan.details as { table: Table };
  const now = await describeTable(
    await runtime.connect(plan.request.local_dc ?? plan.local_dc),
    table.keyspace,
    table.name,
  );
  if (now.id !== table.id)
    throw new InvalidRequestError(
      `${displayName(table)} has been dropped and made again since job ${job.id} was planned. Start a new job.`,
    );
  const differing = [...now.columns, ...table.columns].find(
    (column) => ![now, table].every(({ columns }) => columns.some((other) => isDeepStrictEqual(other, column))),
  );
  if (differing) {
    throw new InvalidRequestError(
      `The definition of ${displayName(table)} has changed since job ${job.id} was planned, in the column ${JSON.stringify(differing.name)}. Start a new job.`,
    );
  }
}
