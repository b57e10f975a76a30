// What starts jobs on a stack without a caller: uploads and schedules.
import { BusyError } from '../../base/errors.ts';
import { parseRequest } from '../../base/options/parse.ts';
import { JobState } from '../../engine/job-state.ts';
import { isRecent, isRunning } from '../../engine/status.ts';
import { nextBatch, type Outcome } from '../../jobs/import/checkpoint.ts';
import { importRequest } from '../../jobs/import/options.ts';
import { openStore } from '../../storage/location.ts';
import { Executions } from './executions.ts';
import { ruleCheckpoint, stackConfig, type Trigger } from './stack-config.ts';
import { logger } from './telemetry.ts';

/**
 * Handles a batch of wake-ups. Each is just a rule's own settings, sent when an object appears under its prefix, when
 * its job succeeds, and every few minutes. So it does not matter how often they come, in what order, or how a key is spelled.
 */
export async function wakeRules({
  Records,
}: {
  Records: { messageId: string; body: string }[];
}): Promise<{ batchItemFailures: { itemIdentifier: string }[] }> {
  const failed = new Set<string>();
  for (const body of new Set(Records.map((record) => record.body))) {
    try {
      await wake(JSON.parse(body));
    } catch (error) {
      logger.error('cannot start a rule', { reason: (error as Error).message });
      failed.add(body);
    }
  }
  return {
    batchItemFailures: Records.filter(({ body }) => failed.has(body)).map(({ messageId }) => ({
      itemIdentifier: messageId,
    })),
  };
}

async function wake({ name, request }: Trigger): Promise<void> {
  const { state, stateMachineArn = '' } = stackConfig();
  const store = await openStore(state);
  const executions = new Executions(stateMachineArn);

  async function outcomeOf(job: JobState): Promise<Outcome> {
    const [execution, report, run] = await Promise.all([executions.latest(job), job.findReport(), job.findRun()]);
    if (execution?.status === 'RUNNING' || (run?.process && (await isRunning(job)))) return 'running';
    if (execution?.status === 'SUCCEEDED' || report?.status === 'succeeded') return 'succeeded';
    // A resume is noted a moment before its execution starts.
    if (run && !execution && !report && isRecent(run.started_at)) return 'running';
    return execution || report || run ? 'failed' : 'due';
  }

  const { job_id } = await nextBatch(
    { ...parseRequest(importRequest, request), checkpoint: ruleCheckpoint(state, name) },
    name,
    { state: store, outcomeOf },
  );
  if (job_id === undefined) return;
  await executions.start(new JobState(store, job_id), 'import', request, name);
  logger.info('started', { job_id, rule: name });
}

/** Starts a scheduled job. It is named by the schedule's time, so an event that comes twice starts one job. */
export async function runSchedule(event: {
  trigger: Omit<Trigger, 'request'>;
  output: string;
  options: string;
  time: string;
}): Promise<void> {
  const { trigger, options, time } = event;
  const { state, stateMachineArn = '' } = stackConfig();
  const [date, clock] = new Date(time).toISOString().slice(0, 19).replaceAll(':', '').split('T');
  const job = new JobState(await openStore(state), `${trigger.name}-${date.replaceAll('-', '')}-${clock}`);
  const output = event.output.replaceAll('{date}', date).replaceAll('{time}', clock);
  try {
    await new Executions(stateMachineArn).start(job, trigger.kind, {
      ...JSON.parse(Buffer.from(options, 'base64').toString()),
      output,
    });
    logger.info('started', { job_id: job.id, schedule: trigger.name });
  } catch (error) {
    if (!(error instanceof BusyError)) throw error;
    logger.warn('skipped, since the run before has not ended', { schedule: trigger.name });
  }
}
