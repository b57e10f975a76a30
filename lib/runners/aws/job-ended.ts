import { Metrics, MetricUnit } from '@aws-lambda-powertools/metrics';
import { EventBridge } from '@aws-sdk/client-eventbridge';
import type { Report } from '../../base/report.ts';
import type { ImportReport } from '../../jobs/import/report.ts';
import { openStore } from '../../storage/location.ts';
import { type ExecutionEvent, reportAfter, reportsOfLostEnds } from './execution-events.ts';
import { Executions } from './executions.ts';
import { JOB_ENDED, METRICS_NAMESPACE, stackConfig } from './stack-config.ts';
import { logger } from './telemetry.ts';

/** Handles an execution's status event, or a tick of the clock, at which it looks for ends whose events were lost. */
export async function announceEnd({ detail }: { detail?: Partial<ExecutionEvent> }): Promise<void> {
  const config = stackConfig();
  const executions = new Executions(config.stateMachineArn ?? '');
  const state = await openStore(config.state);
  if (detail?.executionArn === undefined) {
    for (const { executionArn, report } of await reportsOfLostEnds(executions, state))
      await announce(executionArn, report);
    return;
  }
  const report = await reportAfter(detail as ExecutionEvent, executions, state);
  if (report) await announce(detail.executionArn, report);
}

/** Counts a job, and announces it on the default bus. */
async function announce(executionArn: string, report: Report): Promise<void> {
  const { stack } = stackConfig();
  const metrics = new Metrics({ namespace: METRICS_NAMESPACE, serviceName: stack });
  const counts = {
    JobsSucceeded: +(report.status === 'succeeded'),
    JobsFailed: +(report.status === 'failed'),
    Rows: report.rows,
    RejectedRows: report.rejected,
    FilesSetAside: (report as ImportReport).files_set_aside ?? 0,
  };
  for (const [name, value] of Object.entries(counts)) metrics.addMetric(name, MetricUnit.Count, value);
  metrics.addMetric('JobSeconds', MetricUnit.Seconds, report.seconds).publishStoredMetrics();

  const entry = {
    Source: JOB_ENDED.source,
    DetailType: JOB_ENDED.detailType,
    Resources: [executionArn],
    Detail: JSON.stringify({ stack, ...report }),
  };
  const { FailedEntryCount, Entries } = await new EventBridge().putEvents({ Entries: [entry] });
  if (FailedEntryCount) throw new Error(`EventBridge refused the event: ${Entries?.[0].ErrorMessage}`);
  logger.info('ended', { job_id: report.job_id, status: report.status });
}
