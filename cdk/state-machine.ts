import { Duration } from 'aws-cdk-lib';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import * as sfn from 'aws-cdk-lib/aws-stepfunctions';
import { CallAwsService, LambdaInvoke } from 'aws-cdk-lib/aws-stepfunctions-tasks';
import type { Construct } from 'constructs';
import { STEP_RETRY } from '../lib/engine/constants.ts';

export interface StepFunctions {
  planner: IFunction;
  worker: IFunction;
  finisher: IFunction;
}

/** Our own transient error, and a function that timed out, crashed or could not be started. */
const TRANSIENT_ERRORS = [
  'TransientError',
  'Sandbox.Timedout',
  'Runtime.ExitError',
  'Runtime.OutOfMemory',
  'Lambda.Unknown',
  'Lambda.ServiceException',
  'Lambda.AWSLambdaException',
  'Lambda.SdkClientException',
  'Lambda.ClientExecutionTimeoutException',
];

/** A function that was not called: the account has no room, or it was idle for weeks and its network takes minutes to come back. */
const WAITING_ERRORS = [
  'Lambda.TooManyRequestsException',
  'Lambda.ResourceNotReadyException',
  'Lambda.ResourceConflictException',
  'Lambda.EC2ThrottledException',
];
/** The account's concurrency may stay used up for as long as other jobs run. This waits for about eight hours. */
const WAITING = { maxAttempts: 1000, maxDelay: Duration.seconds(60) };

const isState = (state: string): sfn.Condition => sfn.Condition.stringEquals('$.state', state);

/** Plan, then a worker loop for each pending unit, then finish, which may send the job round again. */
export function jobDefinition(scope: Construct, functions: StepFunctions, bucket: IBucket): sfn.IChainable {
  const start = new sfn.Pass(scope, 'Start', { parameters: { 'input.$': '$', 'execution.$': '$$.Execution.Id' } });
  const plan = invoke(scope, 'Plan', functions.planner);
  // The planner cannot ask this itself, from a VPC with no route to Lambda's API.
  const limits = new CallAwsService(scope, 'Account limits', {
    service: 'lambda',
    action: 'getAccountSettings',
    iamResources: ['*'],
    resultPath: '$.account',
  }).addCatch(plan, { resultPath: sfn.JsonPath.DISCARD });
  const work = invoke(scope, 'Work', functions.worker);
  const finish = invoke(scope, 'Finish', functions.finisher);

  const units = new sfn.DistributedMap(scope, 'Units', {
    itemReader: new sfn.S3JsonItemReader({ bucket, key: sfn.JsonPath.stringAt('$.work_list') }),
    itemSelector: { 'job_id.$': '$.job_id', 'unit.$': '$$.Map.Item.Value.unit' },
    maxConcurrencyPath: '$.max_workers',
    mapExecutionType: sfn.StateMachineType.STANDARD,
    resultPath: sfn.JsonPath.DISCARD,
  });
  // Each child ends with an empty object, since the map gathers their outputs before it discards them.
  const unitDone = new sfn.Pass(scope, 'Unit done', { result: sfn.Result.fromObject({}) });
  units.itemProcessor(
    work.next(
      new sfn.Choice(scope, 'Unit done?').when(sfn.Condition.booleanEquals('$.done', true), unitDone).otherwise(work),
    ),
  );

  const next = new sfn.Choice(scope, 'What next?')
    .when(isState('work'), units)
    .when(isState('again'), finish)
    .when(isState('done'), new sfn.Succeed(scope, 'Done', { outputPath: '$.report' }))
    .otherwise(new sfn.Fail(scope, 'Refused', { errorPath: '$.error.name', causePath: '$.error.message' }));
  units.next(finish).next(next);
  return start.next(limits).next(plan).next(next);
}

function invoke(scope: Construct, name: string, lambdaFunction: IFunction): LambdaInvoke {
  const backoff = {
    interval: Duration.seconds(STEP_RETRY.firstSeconds),
    backoffRate: STEP_RETRY.factor,
    maxDelay: Duration.seconds(STEP_RETRY.mostSeconds),
    jitterStrategy: sfn.JitterType.FULL,
  };
  const task = new LambdaInvoke(scope, name, {
    lambdaFunction,
    outputPath: '$.Payload',
    retryOnServiceExceptions: false,
  });
  task.addRetry({ errors: TRANSIENT_ERRORS, maxAttempts: STEP_RETRY.retries, ...backoff });
  task.addRetry({ errors: WAITING_ERRORS, ...backoff, ...WAITING });
  return task;
}
