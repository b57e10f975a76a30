// CDK's own targets add a statement to a queue's policy for each rule, and SQS takes 20 at most. These add none.
import { Stack } from 'aws-cdk-lib';
import type { IRuleTarget, RuleTargetInput } from 'aws-cdk-lib/aws-events';
import { LambdaFunction } from 'aws-cdk-lib/aws-events-targets';
import { type IRole, PolicyStatement, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';

/** EventBridge writes dead letters as itself and never as a role. Nothing acts on them, so any rule of the account may. */
export function acceptDeadLetters(queue: IQueue): void {
  const rules = Stack.of(queue).formatArn({ service: 'events', resource: 'rule', resourceName: '*' });
  queue.addToResourcePolicy(
    new PolicyStatement({
      principals: [new ServicePrincipal('events.amazonaws.com')],
      actions: ['sqs:SendMessage'],
      resources: [queue.queueArn],
      conditions: { ArnLike: { 'aws:SourceArn': rules } },
    }),
  );
}

export function functionTarget(handler: IFunction, deadLetters: IQueue, event?: RuleTargetInput): IRuleTarget {
  const target = new LambdaFunction(handler, { event });
  return { bind: (rule, id) => ({ ...target.bind(rule, id), deadLetterConfig: { arn: deadLetters.queueArn } }) };
}

/** The role must have the right to send to the queue. */
export function queueTarget(queue: IQueue, role: IRole, deadLetters: IQueue, input: RuleTargetInput): IRuleTarget {
  return { bind: () => ({ arn: queue.queueArn, role, input, deadLetterConfig: { arn: deadLetters.queueArn } }) };
}
