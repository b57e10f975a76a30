import { fileURLToPath } from 'node:url';
import { Duration, RemovalPolicy, Stack } from 'aws-cdk-lib';
import { PolicyStatement, Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import * as lambda from 'aws-cdk-lib/aws-lambda';
import { LogGroup, RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { Construct } from 'constructs';
import { CONFIG_VARIABLE, type StackConfig } from '../lib/runners/aws/stack-config.ts';
import { refuse } from './check-props.ts';

/** The bundles that `npm run build` makes, seen from the source or from the compiled package. */
const BUNDLES = new URL(import.meta.url.endsWith('.ts') ? '../dist/functions/' : '../functions/', import.meta.url);

/** Lambda allows 4 KB of environment. A name that is known only at deployment is taken to be this long. */
const MAX_CONFIG_BYTES = 4000;
const TOKEN_BYTES = 90;

/** What Lambda needs to attach a function to a VPC. These actions cannot be limited to a resource. */
const NETWORK_ACTIONS = [
  'CreateNetworkInterface',
  'DescribeNetworkInterfaces',
  'DescribeSubnets',
  'DeleteNetworkInterface',
  'AssignPrivateIpAddresses',
  'UnassignPrivateIpAddresses',
];

function logGroup(scope: Construct, id: string, logGroupName?: string): LogGroup {
  const kept = { retention: RetentionDays.ONE_MONTH, removalPolicy: RemovalPolicy.DESTROY };
  return new LogGroup(scope, `${id}Logs`, { logGroupName, ...kept });
}

/** A group that an AWS service writes to. Each one outside this prefix lengthens an account-wide policy of 5,120 characters. */
export function vendedLogGroup(scope: Construct, id: string, service: string): LogGroup {
  return logGroup(scope, id, `/aws/vendedlogs/${service}/${Stack.of(scope).stackName}-${scope.node.addr.slice(-8)}`);
}

/** A function from one of the prebuilt bundles, with a role and a log group of its own. */
export function bundledFunction(
  scope: Construct,
  id: string,
  config: Partial<StackConfig>,
  options: lambda.FunctionOptions = {},
): lambda.Function {
  const size = JSON.stringify(config).replace(/\$\{Token\[[^\]]*\]\}/g, 'x'.repeat(TOKEN_BYTES)).length;
  if (size > MAX_CONFIG_BYTES)
    refuse(
      'connections, inputs and outputs',
      "are too many for Lambda's 4 KB of environment. Shorten them, or use a second stack.",
    );
  const logs = logGroup(scope, id);
  const role = new Role(scope, `${id}Role`, { assumedBy: new ServicePrincipal('lambda.amazonaws.com') });
  logs.grantWrite(role);
  if (options.vpc)
    role.addToPolicy(
      new PolicyStatement({ actions: NETWORK_ACTIONS.map((action) => `ec2:${action}`), resources: ['*'] }),
    );
  return new lambda.Function(scope, id, {
    code: lambda.Code.fromAsset(fileURLToPath(new URL(id.replace(/\B[A-Z]/g, '-$&').toLowerCase(), BUNDLES))),
    handler: 'index.handler',
    runtime: lambda.Runtime.NODEJS_24_X,
    architecture: lambda.Architecture.ARM_64,
    memorySize: 1769,
    timeout: Duration.minutes(15),
    role,
    logGroup: logs,
    environment: { [CONFIG_VARIABLE]: Stack.of(scope).toJsonString(config) },
    ...Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)),
  });
}
