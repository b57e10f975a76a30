// What a real account has and limits, and the emulator does not.
import { App, Duration, Stack } from 'aws-cdk-lib';
import { Vpc } from 'aws-cdk-lib/aws-ec2';
import { Schedule } from 'aws-cdk-lib/aws-events';
import { Secret } from 'aws-cdk-lib/aws-secretsmanager';
import { describe, expect, it } from 'vitest';
import { Ringferry } from '../../cdk/index.ts';
import { upTo } from '../support/files.ts';
import { MAIN, resourcesOf, templateOf } from './templates.ts';

const request = { keyspace: 'shop', table: 'users' };
const KEYSPACES = { hosts: ['cassandra.eu-west-1.amazonaws.com'] };
const secretIn = (stack) => Secret.fromSecretNameV2(stack, 'Login', 'login');

/** A team's VPC with one subnet of each of the kinds. */
function teamVpc(stack, ...kinds) {
  const subnets = kinds.flatMap((kind) => [
    [`${kind}SubnetIds`, [`subnet-${kind}`]],
    [`${kind}SubnetRouteTableIds`, [`rtb-${kind}`]],
  ]);
  const vpc = { vpcId: 'vpc-1', vpcCidrBlock: '172.31.0.0/16', availabilityZones: ['eu-west-1a'] };
  return Vpc.fromVpcAttributes(stack, 'Vpc', { ...vpc, ...Object.fromEntries(subnets) });
}

const endpointsOf = (template) =>
  resourcesOf(template, 'AWS::EC2::VPCEndpoint').map(({ id }) => /S3|Secrets|Keyspaces/.exec(id)[0]);
const subnetsOf = (template) =>
  resourcesOf(template, 'AWS::Lambda::Function').flatMap((each) => each.VpcConfig?.SubnetIds ?? []);

describe("in a team's own VPC", () => {
  it.each([
    [['public', 'private', 'isolated'], 'private'],
    [['public'], 'public'],
  ])("with %j subnets, only the functions' %s ones get a route to S3", (kinds, used) => {
    const template = templateOf((stack) => ({ vpc: teamVpc(stack, ...kinds) }));
    expect(subnetsOf(template)).toEqual([`subnet-${used}`, `subnet-${used}`]);
    expect(resourcesOf(template, 'AWS::EC2::VPCEndpoint')).toMatchObject([{ RouteTableIds: [`rtb-${used}`] }]);
  });

  it.each([
    [{}, ['S3', 'Secrets']],
    [{ endpoints: { s3: false, keyspaces: true } }, ['Secrets', 'Keyspaces']],
    [{ vpcEndpoints: false, endpoints: { s3: true } }, ['S3']],
  ])('%j makes the endpoints %j', (switches, expected) => {
    const template = templateOf((stack) => ({
      connections: { main: { ...KEYSPACES, secret: secretIn(stack) } },
      vpc: teamVpc(stack, 'private'),
      ...switches,
    }));
    expect(endpointsOf(template)).toEqual(expected);
  });
});

describe('what would fail only in AWS', () => {
  const astra = (stack) => ({
    main: { bundleSecret: Secret.fromSecretNameV2(stack, 'Bundle', 'b'), secret: secretIn(stack) },
  });
  const imported = (stack, subnets) =>
    Vpc.fromVpcAttributes(stack, 'Vpc', {
      vpcId: 'vpc-1',
      vpcCidrBlock: '172.31.0.0/16',
      availabilityZones: ['a', 'b'],
      ...subnets,
    });

  it('an endpoint takes one subnet in each zone', () => {
    const privateSubnetIds = ['app-a', 'app-b', 'db-a', 'db-b'];
    const template = templateOf((stack) => ({
      connections: { main: { ...MAIN, secret: secretIn(stack) } },
      vpc: imported(stack, {
        privateSubnetIds,
        privateSubnetNames: ['app', 'db'],
        privateSubnetRouteTableIds: privateSubnetIds,
      }),
    }));
    expect(resourcesOf(template, 'AWS::EC2::VPCEndpoint').flatMap((each) => each.SubnetIds ?? [])).toEqual([
      'app-a',
      'app-b',
    ]);
  });

  it.each([
    ['privateSubnetRouteTableIds', (stack) => ({ vpc: imported(stack, { privateSubnetIds: ['a', 'b'] }) })],
    ['vpcCidr must start at the first address', () => ({ vpcCidr: '10.9.0.77/24' })],
  ])('is refused with "%s"', (message, props) => {
    expect(() => templateOf(props)).toThrow(message);
  });

  it.each([
    [
      'cannot reach a database on the internet',
      (stack) => ({ connections: astra(stack), vpc: teamVpc(stack, 'public') }),
    ],
    ['the endpoints for s3 are off', () => ({ endpoints: { s3: false } })],
    ['Give the stack an env', () => ({ connections: { main: { ...KEYSPACES, sigv4: true, allow: ['shop'] } } })],
  ])('gets the warning "%s"', (message, props) => {
    const stack = new Stack(new App(), 'Test');
    const { node } = new Ringferry(stack, 'Ringferry', { connections: { main: MAIN }, ...props(stack) });
    expect(node.metadata.filter(({ type }) => type === 'aws:cdk:warning')).toMatchObject([
      { data: expect.stringContaining(message) },
    ]);
  });
});

describe('the VPC that the construct makes', () => {
  it('has the range that is asked for, and outputs for peering', () => {
    const template = templateOf(() => ({ vpcCidr: '10.77.0.0/22' }));
    const ranges = (type) => resourcesOf(template, `AWS::EC2::${type}`).map((each) => each.CidrBlock);
    expect([ranges('VPC'), ranges('Subnet')]).toEqual([['10.77.0.0/22'], ['10.77.0.0/23', '10.77.2.0/23']]);
    expect(template.toJSON().Outputs).toMatchObject({
      RingferryVpc: { Value: { Ref: expect.stringContaining('RingferryVpc') } },
      RingferryVpcCidr: { Value: '10.77.0.0/22' },
      RingferryRouteTables: {},
      RingferrySecurityGroups: {},
    });
  });

  it('reaches Keyspaces with a password', () => {
    const template = templateOf((stack) => ({ connections: { main: { ...KEYSPACES, secret: secretIn(stack) } } }));
    expect(endpointsOf(template)).toEqual(['S3', 'Secrets', 'Keyspaces']);
  });

  it('is left out for Astra, and refused for Astra beside a private cluster', () => {
    const astra = (stack) => ({ bundleSecret: Secret.fromSecretNameV2(stack, 'Bundle', 'b'), secret: secretIn(stack) });
    const template = templateOf((stack) => ({ connections: { astra: astra(stack) } }));
    expect([resourcesOf(template, 'AWS::EC2::VPC'), subnetsOf(template)]).toEqual([[], []]);
    expect(() => templateOf((stack) => ({ connections: { main: MAIN, astra: astra(stack) } }))).toThrow(
      'connections.astra is on the internet',
    );
  });
});

it("keeps the queues' policies the same size for any number of rules", () => {
  const policies = (count) => {
    const each = (make) => Object.fromEntries(upTo(count).map(make));
    const schedule = Schedule.rate(Duration.days(1));
    const template = templateOf(() => ({
      uploads: each((n) => [`in${n}`, { prefix: `in/${n}`, request }]),
      schedules: each((n) => [`out${n}`, { schedule, prefix: `out/${n}/{date}`, request }]),
    }));
    return resourcesOf(template, 'AWS::SQS::QueuePolicy').map(({ PolicyDocument }) => PolicyDocument.Statement);
  };
  const many = policies(12);
  expect(many).toEqual(policies(1));
  expect(many.map((statements) => statements.length)).toEqual([2, 1]);
});

it('may read and write a multi-Region table of Keyspaces', () => {
  const template = templateOf(() => ({ connections: { main: { ...KEYSPACES, sigv4: true, allow: ['shop'] } } }));
  const { PolicyDocument } = resourcesOf(template, 'AWS::IAM::Policy').find(({ id }) => id.includes('Worker'));
  const { Action } = PolicyDocument.Statement.find((each) => JSON.stringify(each.Resource).includes('/keyspace/shop'));
  expect(Action).toEqual(
    expect.arrayContaining(['cassandra:SelectMultiRegionResource', 'cassandra:ModifyMultiRegionResource']),
  );
});

it('names the log groups that AWS writes to as vended', () => {
  const names = resourcesOf(templateOf(), 'AWS::Logs::LogGroup').flatMap((group) => group.LogGroupName ?? []);
  expect(names).toEqual([
    expect.stringMatching(/^\/aws\/vendedlogs\/states\/Test-/),
    expect.stringMatching(/^\/aws\/vendedlogs\/apigateway\/Test-/),
  ]);
});

it('keeps the logical ids and ranges of what a deployed stack must not lose', () => {
  const { Resources } = templateOf(() => ({ uploads: { users: { prefix: 'in', request } } })).toJSON();
  expect(Resources).toMatchObject({
    RingferryKey6115B956: { Type: 'AWS::KMS::Key' },
    RingferryBucket076719AE: { Type: 'AWS::S3::Bucket' },
    RingferryHttp8FF1DA99: { Type: 'AWS::ApiGatewayV2::Api' },
    RingferryJobs9361E108: { Type: 'AWS::StepFunctions::StateMachine' },
    RingferryDeadLettersA1F5DFC2: { Type: 'AWS::SQS::Queue' },
    RingferryWakeupsD3BB7604: { Type: 'AWS::SQS::Queue' },
    RingferryFunctions9CF61774: { Type: 'AWS::EC2::SecurityGroup' },
    RingferryVpc652FED19: { Properties: { CidrBlock: '10.0.0.0/16' } },
    RingferryVpcFunctionsSubnet1Subnet4B880C9E: { Properties: { CidrBlock: '10.0.0.0/20' } },
    RingferryVpcFunctionsSubnet2Subnet06D9A8AD: { Properties: { CidrBlock: '10.0.16.0/20' } },
  });
});
