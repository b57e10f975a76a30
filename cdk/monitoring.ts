import { Duration, Stack } from 'aws-cdk-lib';
import { type Alarm, Dashboard, GraphWidget, type IMetric, Metric, TreatMissingData } from 'aws-cdk-lib/aws-cloudwatch';
import { SnsAction } from 'aws-cdk-lib/aws-cloudwatch-actions';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import type { Construct } from 'constructs';
import { METRICS_NAMESPACE } from '../lib/runners/aws/stack-config.ts';

/** Adds the dashboard, and returns the alarms: for failed jobs, files set aside, and dead letters. */
export function addMonitoring(
  scope: Construct,
  { worker, deadLetters, topic }: { worker: IFunction; deadLetters: IQueue; topic?: ITopic },
): Alarm[] {
  const own = (metricName: string, statistic = 'Sum'): Metric =>
    new Metric({
      namespace: METRICS_NAMESPACE,
      metricName,
      statistic,
      dimensionsMap: { service: Stack.of(scope).stackName },
      period: Duration.minutes(5),
    });
  const dead = deadLetters.metricApproximateNumberOfMessagesVisible();
  const graph = (title: string, left: IMetric[], right: IMetric[] = []): GraphWidget =>
    new GraphWidget({ title, left, right, width: 12 });
  new Dashboard(scope, 'Dashboard', {
    widgets: [
      [
        graph('Jobs', [own('JobsSucceeded'), own('JobsFailed')], [own('JobSeconds', 'Maximum')]),
        graph('Rows', [own('Rows')], [own('RejectedRows')]),
      ],
      [
        graph(
          'Workers',
          [worker.metricInvocations(), worker.metricErrors(), worker.metricThrottles()],
          [worker.metricDuration()],
        ),
        graph('Not loaded', [own('FilesSetAside'), dead]),
      ],
    ],
  });

  const alarms = { FailedJobs: own('JobsFailed'), FilesSetAside: own('FilesSetAside'), DeadLetters: dead };
  return Object.entries(alarms).map(([name, metric]) => {
    const alarm = metric.createAlarm(scope, `${name}Alarm`, {
      threshold: 1,
      evaluationPeriods: 1,
      treatMissingData: TreatMissingData.NOT_BREACHING,
    });
    if (topic) alarm.addAlarmAction(new SnsAction(topic));
    return alarm;
  });
}
