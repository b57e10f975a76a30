import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { App, Duration, Stack } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import { Vpc } from 'aws-cdk-lib/aws-ec2';
import { Schedule } from 'aws-cdk-lib/aws-events';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { Secret } from 'aws-cdk-lib/aws-secretsmanager';
import { AwsSolutionsChecks } from 'cdk-nag';
import { expect, it } from 'vitest';
import { Ringferry } from '../../cdk/index.ts';
import { run, scratchFolder } from '../harness/machine.ts';
import { judges } from '../support/python.ts';
import { resourcesOf, templateOf } from './templates.ts';

const request = { keyspace: 'shop', table: 'users', connection: 'main' };
const schedule = Schedule.rate(Duration.days(1));
const newStack = () => new Stack(new App({ outdir: scratchFolder() }), 'Test');
const main = { hosts: ['db.example'] };

function everything(stack) {
  new Ringferry(stack, 'Ringferry', {
    connections: {
      main: { ...main, secret: Secret.fromSecretNameV2(stack, 'Login', 'login') },
      keyspaces: { hosts: ['cassandra.eu-west-1.amazonaws.com'], sigv4: true, allow: ['shop'] },
    },
    inputs: [{ bucket: Bucket.fromBucketName(stack, 'Theirs', 'theirs'), prefix: 'in' }],
    uploads: { users: { prefix: 'landing/users', request } },
    schedules: { nightly: { schedule, prefix: 'users/{date}', request } },
  });
  return stack;
}

const template = Template.fromStack(everything(newStack()));
const all = (type, of = template) =>
  Object.entries(of.findResources(type)).map(([id, resource]) => ({ id, ...resource, ...resource.Properties }));

it("is clean under cdk-nag's AwsSolutions pack, which does find a fault when there is one", () => {
  const synth = (make) => {
    const stack = make(newStack());
    const { violations } = new AwsSolutionsChecks().validateScope(stack);
    return violations.map((each) => each.ruleName);
  };
  expect(synth(everything)).toEqual([]);
  expect(synth((stack) => Stack.of(new Bucket(everything(stack), 'Open')))).toContain('AwsSolutions-S10');
});

it('has no cfn-lint errors', async () => {
  const file = join(scratchFolder(), 'template.json');
  writeFileSync(file, JSON.stringify(template.toJSON()));
  const { stdout } = await run(join(await judges(), 'cfn-lint'), [
    '--non-zero-exit-code',
    'none',
    '--format',
    'json',
    file,
  ]);
  expect(
    JSON.parse(stdout)
      .filter((finding) => finding.Level === 'Error')
      .map((finding) => finding.Message),
  ).toEqual([]);
});

it('puts only the planner and the worker in a VPC, with endpoints and no NAT, and gives each function its own role', () => {
  const functions = all('AWS::Lambda::Function');
  expect(functions.filter((each) => each.VpcConfig).map((each) => /Planner|Worker/.exec(each.id)?.[0])).toEqual([
    'Planner',
    'Worker',
  ]);
  expect([functions.length, new Set(functions.map((each) => JSON.stringify(each.Role))).size]).toEqual([7, 7]);
  expect([all('AWS::EC2::VPCEndpoint').length, all('AWS::EC2::NatGateway').length]).toEqual([3, 0]);
});

it('guards every route with IAM, keeps a private encrypted bucket, and alarms', () => {
  expect(all('AWS::ApiGatewayV2::Route').map((route) => route.AuthorizationType)).toEqual(Array(10).fill('AWS_IAM'));
  expect(all('AWS::S3::Bucket')).toMatchObject([
    {
      DeletionPolicy: 'Retain',
      PublicAccessBlockConfiguration: { BlockPublicPolicy: true },
      BucketEncryption: {
        ServerSideEncryptionConfiguration: [{ ServerSideEncryptionByDefault: { SSEAlgorithm: 'aws:kms' } }],
      },
      LifecycleConfiguration: {
        Rules: [
          { AbortIncompleteMultipartUpload: { DaysAfterInitiation: 7 } },
          { ExpirationInDays: 90 },
          { ExpirationInDays: 90 },
        ],
      },
    },
  ]);
  expect([all('AWS::CloudWatch::Alarm').length, all('AWS::CloudWatch::Dashboard').length]).toEqual([3, 1]);
  expect(
    all('AWS::Events::Rule')
      .flatMap((rule) => rule.Targets)
      .filter((target) => !target.DeadLetterConfig),
  ).toEqual([]);
  expect(all('AWS::SQS::Queue').filter((queue) => queue.RedrivePolicy)).toHaveLength(1);
});

it("uses a team's own VPC and bucket", () => {
  const stack = newStack();
  const vpc = Vpc.fromVpcAttributes(stack, 'Vpc', {
    vpcId: 'vpc-12345678',
    availabilityZones: ['a'],
    privateSubnetIds: ['subnet-12345678'],
  });
  new Ringferry(stack, 'Ringferry', {
    connections: { main },
    vpc,
    vpcEndpoints: false,
    bucket: Bucket.fromBucketName(stack, 'Ours', 'ours'),
  });
  const made = Template.fromStack(stack);
  expect(
    ['AWS::EC2::VPC', 'AWS::S3::Bucket', 'AWS::KMS::Key', 'AWS::EC2::VPCEndpoint'].flatMap((type) => all(type, made)),
  ).toEqual([]);
});

it.each([
  ['orders-{date}', undefined, false],
  ['{date}', undefined, false],
  ['exports/dt={date}', undefined, false],
  ['exports/dt={date}', 'export', false],
  ['exports/dt={date}', 'exports', true],
  ['exports/{date}/orders', undefined, true],
])("in another bucket, the schedule's prefix %s with the output %s is allowed: %s", (prefix, output, isAllowed) => {
  const stack = newStack();
  const bucket = Bucket.fromBucketName(stack, 'Lake', 'lake');
  const make = () =>
    new Ringferry(stack, 'Ringferry', {
      connections: { main },
      outputs: output && [{ bucket, prefix: output }],
      schedules: { nightly: { schedule, bucket, prefix, request } },
    });
  if (isAllowed) expect(JSON.stringify(Template.fromStack(Stack.of(make())).toJSON())).not.toContain(':::lake/*');
  else expect(make).toThrow('schedules.nightly.prefix would let jobs write beside');
});

it('makes no VPC for a stack with no connection, which reads backups', () => {
  const template = templateOf(() => ({ connections: undefined }));
  expect(resourcesOf(template, 'AWS::EC2::VPC')).toEqual([]);
  expect(resourcesOf(template, 'AWS::StepFunctions::StateMachine')).toHaveLength(1);
});

it.each([
  [{ connections: { main: { hosts: [] } } }, 'connections.main.hosts'],
  [{ connections: { main: { ...main, username: 'u' } } }, 'connections.main.username'],
  [{ workerMemroy: 1 }, 'workerMemroy is not a setting. Did you mean "workerMemory"?'],
  [{ workerMemory: 128 }, 'workerMemory must be'],
  [{ uploads: { a: { request } } }, 'uploads.a.prefix is needed'],
  [{ uploads: { a: { prefix: '_ringferry/x', request } } }, 'uploads.a.prefix is where job state is kept'],
  [{ uploads: { a: { prefix: 'x', request: { ...request, ttll: 1 } } } }, 'uploads.a.request: Unknown option "ttll"'],
  [
    { uploads: { a: { prefix: 'x', request } }, schedules: { b: { schedule, prefix: 'x/y/{date}', request } } },
    'would trigger the rule',
  ],
  [{ schedules: { b: { schedule, kind: 'changes', prefix: 'y/{time}', request } } }, 'cannot be dated'],
  [{ schedules: { b: { schedule, prefix: 'y', request } } }, 'schedules.b would fail on its second run'],
  [
    { schedules: { b: { schedule, prefix: '{date}', request: { ...request, host: 'h' } } } },
    'schedules.b.request: A stack has its own connections',
  ],
])('refuses wrong settings %# at synth, by name', (props, message) => {
  expect(() => new Ringferry(newStack(), 'Ringferry', { connections: { main }, ...props })).toThrow(message);
});
