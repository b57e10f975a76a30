import { randomBytes } from 'node:crypto';
import {
  BusyError,
  InvalidRequestError,
  JobFailedError,
  RingferryError,
  recordError,
  reviveError,
} from '../base/errors.ts';
import { withoutSecrets } from '../base/options/stored.ts';
import type { Report } from '../base/report.ts';
import { JOB_ID } from './constants.ts';
import type { JobKind, Plan, Runtime } from './contract.ts';
import type { Runner } from './job-run.ts';
import type { JobState } from './job-state.ts';
import { countRound } from './limits.ts';
import { cancelled, earlyReport } from './status.ts';

/** What the runner knows about a job before it is planned. */
export type JobStart = Pick<Plan, 'kind' | 'request'> & Runner & { warnings?: string[] };

/** What `finishJob` asks of the runner: nothing, another call, or another round of work first. */
export type FinishAnswer = { state: 'done'; report: Report } | { state: 'again' } | { state: 'work' };

/** An id such as `export-20260301-091500-3fa2`, or the name of the job's execution if that will do. */
export function newJobId(kind: string, execution?: string): string {
  const name = execution?.split(':').at(-1);
  if (name && JOB_ID.test(name)) return name;
  const time = new Date().toISOString().slice(0, 19).replace(/[-:]/g, '').replace('T', '-');
  return `${kind}-${time}-${randomBytes(2).toString('hex')}`;
}

/** Validates a request against the live table and stores its plan. Writes nothing unless that succeeds. */
export async function planJob(kind: JobKind, job: JobState, start: JobStart, runtime: Runtime): Promise<Plan> {
  const created_at = new Date().toISOString();
  const existing = await job.findPlan();
  // Step Functions may call the planner twice for one execution.
  if (existing && start.execution && existing.execution === start.execution)
    return (await job.findRun()) ? existing : beginFirstRun(job, existing, start);
  if (existing) throw taken(job);

  const cluster = await runtime.connect();
  const request = withoutSecrets(start.request);
  const { details, units, warnings } = await kind.plan(request, runtime, job.id);
  const plan: Plan = {
    job_id: job.id,
    run_id: randomBytes(6).toString('hex'),
    kind: start.kind,
    created_at,
    execution: start.execution,
    request,
    local_dc: cluster.localDc,
    units: units.length,
    warnings: [...cluster.warnings(), ...(start.warnings ?? []), ...warnings],
    details,
  };
  await job.store.checkWritable();
  if (!(await job.createPlan(plan, units))) throw taken(job);
  return beginFirstRun(job, plan, start);
}

/** A stack's job can be cancelled before it has a plan. */
async function beginFirstRun(job: JobState, plan: Plan, { execution, process }: Runner): Promise<Plan> {
  await Promise.all([job.register({ kind: plan.kind }), job.beginRun({ execution, process }, execution !== undefined)]);
  return plan;
}

function taken(job: JobState): Error {
  return new BusyError(
    `Job ${job.id} already exists in ${job.store.location}. Resume it, or choose another \`job_id\`.`,
  );
}

export { workUnit } from './work-unit.ts';

/** Checks that every unit is done, has the kind publish its result, and stores the report. Safe to repeat. */
export async function finishJob(kind: JobKind, job: JobState, plan: Plan, runtime: Runtime): Promise<FinishAnswer> {
  const stored = await job.findReport();
  if (stored?.status === 'succeeded') return { state: 'done', report: stored };

  if (stored?.status === 'cancelled') throw cancelled(job);

  const units = await job.unitsWithSteps(plan);
  const totals = { rows: 0, rejected: 0 };
  let unfinished = false;
  for (const [index, { steps }] of units.entries()) {
    const last = steps.at(-1);
    totals.rows += last?.rows ?? 0;
    totals.rejected += last?.rejected ?? 0;
    if (last?.done) continue;
    await job.dropSteps(index, steps.length);
    unfinished = true;
  }
  if (unfinished) {
    await countRound(
      job,
      'work',
      `Steps that were recorded are missing from ${job.folder}. Stop whatever deletes them`,
    );
    return { state: 'work' };
  }
  // A job that sets bad files aside has already done so for any unit with too many bad rows.
  if (totals.rejected > plan.request.max_errors && !Reflect.get(plan.details as object, 'set_aside')) {
    throw new JobFailedError(
      `${totals.rejected} rows were rejected in all, and \`max_errors\` is ${plan.request.max_errors}. Resume the job with a higher one to accept them.`,
    );
  }

  const finished = await kind.finish(plan, units, { ...runtime, folder: job.folder });
  if (finished.state === 'again') {
    await countRound(job, 'again', 'Publishing does not come to an end. Check that the store completes uploads');
    return finished;
  }
  if (finished.state === 'redo') {
    await countRound(job, 'work', finished.reason);
    for (const { index, sequence } of finished.from) await job.dropSteps(index, sequence);
    return { state: 'work' };
  }
  const warnings = [...plan.warnings, ...(finished.report.warnings ?? [])];
  const seconds = (Date.now() - Date.parse(plan.created_at)) / 1000;
  const report: Report = {
    job_id: job.id,
    kind: plan.kind,
    status: 'succeeded',
    ...totals,
    seconds,
    ...finished.report,
    warnings,
  };
  await job.saveReport(report);
  return { state: 'done', report };
}

/** Stores the report of a job that ended early, if the store allows, and returns the error to throw. */
export async function failJob(job: JobState, plan: Plan, cause: unknown): Promise<RingferryError> {
  const error = asRingferryError(cause);
  const totals = await job.progress(plan).catch(() => ({ rows: 0, rejected: 0 }));
  if (plan.kind === 'import' && !Reflect.get(plan.request, 'dry_run')) {
    error.message += `\nRows written or deleted before the job stopped: ${totals.rows - totals.rejected}.`;
  }
  error.report = earlyReport({ ...plan, ...totals }, error);
  await job.saveEarlyReport(error.report).catch(() => {});
  return error;
}

/** Once a job has begun, even a refused login is a failure of the job and no longer a fault of the request. */
function asRingferryError(cause: unknown): RingferryError {
  if (cause instanceof InvalidRequestError) return new JobFailedError(cause.message, { cause });
  if (cause instanceof RingferryError) return cause;
  return Object.assign(reviveError(recordError(cause)), { cause });
}
