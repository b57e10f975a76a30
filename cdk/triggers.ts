import { Duration } from 'aws-cdk-lib';
import { EventField, type EventPattern, Rule, RuleTargetInput, Schedule } from 'aws-cdk-lib/aws-events';
import { Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import { SqsEventSource } from 'aws-cdk-lib/aws-lambda-event-sources';
import { Bucket, type CfnBucket } from 'aws-cdk-lib/aws-s3';
import { type IQueue, Queue, QueueEncryption, type QueueProps } from 'aws-cdk-lib/aws-sqs';
import type { IStateMachine } from 'aws-cdk-lib/aws-stepfunctions';
import type { Construct } from 'constructs';
import type { Trigger } from '../lib/runners/aws/stack-config.ts';
import type { Location } from './storage.ts';
import { functionTarget, queueTarget } from './targets.ts';

export const WAKE_TIMEOUT: Duration = Duration.minutes(2);

export function privateQueue(scope: Construct, id: string, props: QueueProps = {}): Queue {
  return new Queue(scope, id, {
    encryption: QueueEncryption.SQS_MANAGED,
    enforceSSL: true,
    retentionPeriod: Duration.days(14),
    ...props,
  });
}

/** Matches the state machine's own executions, not those of its map's children. */
export function executionChanged({ stateMachineArn }: IStateMachine, detail: object): EventPattern {
  return {
    source: ['aws.states'],
    detailType: ['Step Functions Execution Status Change'],
    detail: { stateMachineArn: [stateMachineArn], ...detail },
  };
}

/** Wakes each rule when an object appears, when its job succeeds, and every five minutes in case an event was lost or a job failed. */
export function addUploadRules(
  scope: Construct,
  rules: { trigger: Trigger; location: Location }[],
  { handler, stateMachine, deadLetters }: { handler: IFunction; stateMachine: IStateMachine; deadLetters: IQueue },
): void {
  const queue = privateQueue(scope, 'Wakeups', {
    visibilityTimeout: WAKE_TIMEOUT.plus(Duration.seconds(30)),
    deadLetterQueue: { queue: deadLetters, maxReceiveCount: 3 },
  });
  handler.addEventSource(
    new SqsEventSource(queue, {
      batchSize: 1000,
      maxBatchingWindow: Duration.seconds(3),
      maxConcurrency: 2,
      reportBatchItemFailures: true,
    }),
  );

  const role = new Role(scope, 'WakeRole', { assumedBy: new ServicePrincipal('events.amazonaws.com') });
  queue.grant(role, 'sqs:SendMessage');

  for (const { trigger, location } of rules) {
    const { bucket, prefix } = location;
    // For a bucket of this app that is one property. For another it takes a custom resource.
    if (bucket instanceof Bucket && !bucket.node.tryFindChild('Notifications')) {
      (bucket.node.defaultChild as CfnBucket).addPropertyOverride(
        'NotificationConfiguration.EventBridgeConfiguration.EventBridgeEnabled',
        true,
      );
    } else {
      bucket.enableEventBridgeNotification();
    }
    // Sources disagree on whether an event form-encodes its key.
    const spellings = new Set([prefix, encodeURIComponent(prefix).replaceAll('%2F', '/').replaceAll('%20', '+')]);
    const object = prefix ? { object: { key: [...spellings].map((each) => ({ prefix: `${each}/` })) } } : {};
    const causes = {
      Created: {
        eventPattern: {
          source: ['aws.s3'],
          detailType: ['Object Created'],
          detail: { bucket: { name: [bucket.bucketName] }, ...object },
        },
      },
      Ended: {
        eventPattern: executionChanged(stateMachine, { status: ['SUCCEEDED'], name: [{ prefix: `${trigger.name}-` }] }),
      },
      Sweep: { schedule: Schedule.rate(Duration.minutes(5)) },
    };
    for (const [cause, when] of Object.entries(causes)) {
      const target = queueTarget(queue, role, deadLetters, RuleTargetInput.fromObject(trigger));
      new Rule(scope, `Upload-${trigger.name}-${cause}`, { ...when, targets: [target] });
    }
  }
}

export function addSchedule(
  scope: Construct,
  trigger: Trigger,
  schedule: Schedule,
  { handler, deadLetters }: { handler: IFunction; deadLetters: IQueue },
): void {
  // An input template reads "<name>" as a variable, and a condition may hold anything.
  const event = RuleTargetInput.fromObject({
    trigger: { ...trigger, request: undefined },
    output: trigger.request.output,
    options: encodeOptions(trigger),
    time: EventField.time,
  });
  new Rule(scope, `Schedule-${trigger.name}`, {
    schedule,
    targets: [functionTarget(handler, deadLetters, event)],
  });
}

function encodeOptions({ request: { output: _output, ...options } }: Trigger): string {
  return Buffer.from(JSON.stringify(options)).toString('base64');
}
