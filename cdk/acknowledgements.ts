import { Validations } from 'aws-cdk-lib';
import type { Construct } from 'constructs';

/** What cdk-nag's AwsSolutions pack finds in the construct, and why each is as it is. */
const REASONS = {
  IAM5:
    'Wildcards stand for the objects under a named prefix, the executions of one state machine, the versions of one function, ' +
    'and the network interface, log delivery and account limit actions that AWS cannot limit to a resource.',
  S1: "Access logs need a second bucket and a team's own retention policy. Pass a bucket that has them.",
  SF2: 'A job makes thousands of identical calls, and its state and reports already say where it stands.',
  SF1: 'Errors are logged. Logging every event would repeat the history of each of up to 100,000 children.',
  SQS3: 'The queue without a dead-letter queue is the dead-letter queue.',
  VPC7: 'The VPC that the construct makes has no route out and holds only its own functions. Pass a VPC that has flow logs.',
  L1: 'The functions run on the Node.js version that the bundles are built and tested for.',
};

export function acknowledgeFindings(scope: Construct): void {
  for (const [rule, reason] of Object.entries(REASONS))
    Validations.of(scope).acknowledge({ id: `AwsSolutions-${rule}`, reason });
}
