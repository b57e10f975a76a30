import { CfnOutput, Duration, Stack } from 'aws-cdk-lib';
import type { HttpApi } from 'aws-cdk-lib/aws-apigatewayv2';
import type { Alarm } from 'aws-cdk-lib/aws-cloudwatch';
import type { ISecurityGroup, IVpc } from 'aws-cdk-lib/aws-ec2';
import { EventBus, Rule, Schedule } from 'aws-cdk-lib/aws-events';
import { Grant, type IGrantable } from 'aws-cdk-lib/aws-iam';
import type { FunctionOptions, Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import { DefinitionBody, LogLevel, StateMachine } from 'aws-cdk-lib/aws-stepfunctions';
import { Construct } from 'constructs';
import { STACK_OUTPUTS, STATE_PREFIX, type StackConfig, type Trigger } from '../lib/runners/aws/stack-config.ts';
import { isWithin } from '../lib/storage/location.ts';
import { acknowledgeFindings } from './acknowledgements.ts';
import { httpApi } from './api.ts';
import { checkProps, checkTrigger, folderOf, refuse, stackConnection } from './check-props.ts';
import { grantConnections } from './database-access.ts';
import { bundledFunction, vendedLogGroup } from './functions.ts';
import { addMonitoring } from './monitoring.ts';
import { networkFor } from './network.ts';
import type { Place, RingferryProps } from './props.ts';
import { jobDefinition } from './state-machine.ts';
import { grantAccess, grantJobRecords, type Location, locate, privateBucket, urlOf } from './storage.ts';
import { acceptDeadLetters, functionTarget } from './targets.ts';
import { addSchedule, addUploadRules, executionChanged, privateQueue, WAKE_TIMEOUT } from './triggers.ts';

/** Runs ringferry jobs on Lambda and Step Functions. A stack holds one, and `--stack NAME` finds it. */
export class Ringferry extends Construct {
  readonly bucket: IBucket;
  /** Let these reach Cassandra's CQL port. */
  readonly vpc?: IVpc;
  readonly securityGroups: ISecurityGroup[];
  readonly planner: LambdaFunction;
  readonly worker: LambdaFunction;
  readonly finisher: LambdaFunction;
  readonly stateMachine: StateMachine;
  readonly api: HttpApi;
  /** Whatever could not be started or announced. */
  readonly deadLetters: IQueue;
  readonly alarms: Alarm[];
  private readonly state: Location;
  private readonly writable: Location[];
  private readonly config: StackConfig;

  constructor(scope: Construct, id: string, props: RingferryProps) {
    super(scope, id);
    checkProps(props);
    this.bucket = props.bucket ?? privateBucket(this, props.encryptionKey);
    const at = (place: Place): Location => locate(place, this.bucket);
    const watched = Object.values(props.uploads ?? {}).map(at);
    const scheduled = Object.values(props.schedules ?? {}).map((job) => at({ ...job, prefix: folderOf(job) }));
    const elsewhere = (locations: Location[]): Location[] => locations.filter(({ bucket }) => bucket !== this.bucket);
    this.state = at({ prefix: STATE_PREFIX });
    this.writable = [at({}), ...elsewhere([...(props.outputs ?? []).map(at), ...scheduled])];
    const readOnly = elsewhere([...(props.inputs ?? []).map(at), ...watched]);
    const connections = Object.fromEntries(
      Object.entries(props.connections ?? {}).map(([name, each]) => [name, stackConnection(name, each)]),
    );
    const state = urlOf(this.state);
    const stack = Stack.of(this).stackName;
    const writable = this.writable.map(urlOf);
    this.config = {
      state,
      stack,
      connections,
      writable,
      readable: [...writable, ...readOnly.map(urlOf)],
      watched: watched.map(urlOf),
    };

    const network = networkFor(this, props);
    this.vpc = network.vpc;
    this.securityGroups = network.securityGroups ?? [];
    this.planner = bundledFunction(this, 'Planner', this.config, network);
    this.worker = bundledFunction(
      this,
      'Worker',
      { state, connections },
      { ...network, memorySize: props.workerMemory, timeout: props.workerTimeout },
    );
    this.finisher = bundledFunction(this, 'Finisher', { state });
    for (const each of [this.planner, this.worker]) {
      grantAccess(each, 'read', readOnly);
      grantConnections(each, Object.values(props.connections ?? {}), each === this.worker);
    }
    // The planner completes a feed's batch that its own run left unfinished.
    for (const each of [this.planner, this.finisher]) grantAccess(each, 'change', this.writable);
    grantAccess(this.worker, 'upload', this.writable);
    grantAccess(this.worker, 'change', [this.state]);

    this.stateMachine = new StateMachine(this, 'Jobs', {
      definitionBody: DefinitionBody.fromChainable(jobDefinition(this, this, this.bucket)),
      logs: { destination: vendedLogGroup(this, 'Jobs', 'states'), level: LogLevel.ERROR },
    });
    this.bucket.encryptionKey?.grantDecrypt(this.stateMachine);
    this.deadLetters = privateQueue(this, 'DeadLetters');
    acceptDeadLetters(this.deadLetters);
    this.api = this.addApi();
    this.addEndEvents();
    this.addUploads(props, scheduled);
    this.addSchedules(props);
    this.alarms = addMonitoring(this, { worker: this.worker, deadLetters: this.deadLetters, topic: props.alarmTopic });

    acknowledgeFindings(this);

    const outputs = {
      [STACK_OUTPUTS.stateMachineArn]: this.stateMachine.stateMachineArn,
      [STACK_OUTPUTS.state]: state,
      [STACK_OUTPUTS.planner]: this.planner.functionName,
      RingferryBucket: this.bucket.bucketName,
      RingferryApi: this.api.apiEndpoint,
    };
    for (const [key, value] of Object.entries(outputs)) new CfnOutput(this, key, { key, value });
  }

  /** Lets a principal call every route of the HTTP API. */
  grantApi(grantee: IGrantable): Grant {
    return Grant.addToPrincipal({
      grantee,
      actions: ['execute-api:Invoke'],
      resourceArns: [this.api.arnForExecuteApi()],
    });
  }

  /** Lets a principal read what jobs write: everywhere, or under one prefix of the stack's bucket. */
  grantReadOutput(grantee: IGrantable, prefix?: string): void {
    grantAccess(grantee, 'read', prefix === undefined ? this.writable : [locate({ prefix }, this.bucket)]);
  }

  /** Lets a principal run the command line or the library with `stack`. */
  grantCli(grantee: IGrantable): void {
    Grant.addToPrincipal({
      grantee,
      actions: ['cloudformation:DescribeStacks'],
      resourceArns: [Stack.of(this).stackId],
    });
    this.planner.grantInvoke(grantee);
    this.grantJobs(grantee, 'states:StopExecution');
  }

  private grantJobs(grantee: IGrantable, ...more: string[]): void {
    grantJobRecords(grantee, this.state);
    this.stateMachine.grantStartExecution(grantee);
    this.stateMachine.grantExecution(grantee, 'states:DescribeExecution', ...more);
  }

  /** A function outside the VPC that deals with executions and job state, and never with the database. */
  private controlFunction(id: string, options: FunctionOptions): LambdaFunction {
    const { state, stack } = this.config;
    const config = {
      state,
      stack,
      stateMachineArn: this.stateMachine.stateMachineArn,
      planner: this.planner.functionName,
    };
    return bundledFunction(this, id, config, { memorySize: 1024, timeout: Duration.minutes(2), ...options });
  }

  private addApi(): HttpApi {
    const handler = this.controlFunction('Api', { timeout: Duration.seconds(29) });
    this.grantJobs(handler, 'states:StopExecution');
    this.planner.grantInvoke(handler);
    this.grantReadOutput(handler);
    return httpApi(this, handler);
  }

  private addEndEvents(): void {
    const handler = this.controlFunction('JobEnded', { deadLetterQueue: this.deadLetters });
    grantJobRecords(handler, this.state);
    this.stateMachine.grantExecution(handler, 'states:DescribeExecution');
    EventBus.fromEventBusName(this, 'DefaultBus', 'default').grantPutEventsTo(handler);
    this.stateMachine.grant(handler, 'states:ListExecutions');
    const causes = {
      Ended: {
        eventPattern: executionChanged(this.stateMachine, { status: ['SUCCEEDED', 'FAILED', 'TIMED_OUT', 'ABORTED'] }),
      },
      Redriven: {
        eventPattern: executionChanged(this.stateMachine, {
          status: ['RUNNING'],
          redriveCount: [{ numeric: ['>', 0] }],
        }),
      },
      // Step Functions sends its events on a best-effort basis.
      LostEnds: { schedule: Schedule.rate(Duration.minutes(10)) },
    };
    for (const [id, when] of Object.entries(causes))
      new Rule(this, id, { ...when, targets: [functionTarget(handler, this.deadLetters)] });
  }

  private addUploads({ uploads = {} }: RingferryProps, scheduled: Location[]): void {
    const rules = Object.entries(uploads).map(([name, rule]) => {
      const location = locate(rule, this.bucket);
      const url = urlOf(location);
      const path = `uploads.${name}`;
      if (scheduled.some((output) => isWithin(urlOf(output), url)))
        refuse(`${path}.prefix`, "holds a schedule's output, which would trigger the rule.");
      const trigger: Trigger = {
        name,
        kind: 'import',
        request: { ...rule.request, input: url, wait_for_success: rule.waitForSuccess },
      };
      checkTrigger(path, trigger, this.config.connections);
      return { trigger, location };
    });
    if (rules.length === 0) return;
    const handler = this.controlFunction('ObjectCreated', { timeout: WAKE_TIMEOUT });
    this.grantJobs(handler);
    grantAccess(
      handler,
      'read',
      rules.map((rule) => rule.location),
    );
    grantAccess(handler, 'change', [{ ...this.state, prefix: `${STATE_PREFIX}/rules` }]);
    addUploadRules(this, rules, { handler, stateMachine: this.stateMachine, deadLetters: this.deadLetters });
  }

  private addSchedules({ schedules = {} }: RingferryProps): void {
    if (Object.keys(schedules).length === 0) return;
    const handler = this.controlFunction('Scheduled', { deadLetterQueue: this.deadLetters });
    this.grantJobs(handler);
    for (const [name, job] of Object.entries(schedules)) {
      const trigger: Trigger = {
        name,
        kind: job.kind ?? 'export',
        request: { ...job.request, output: urlOf(locate(job, this.bucket)) },
      };
      checkTrigger(`schedules.${name}`, trigger, this.config.connections);
      addSchedule(this, trigger, job.schedule, { handler, deadLetters: this.deadLetters });
    }
  }
}
