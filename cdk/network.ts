import { CfnOutput, Fn, Stack, Token } from 'aws-cdk-lib';
import * as ec2 from 'aws-cdk-lib/aws-ec2';
import type { FunctionOptions } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import { keyspacesRegion } from '../lib/cassandra/servers.ts';
import { refuse } from './check-props.ts';
import type { ConnectionProps, RingferryProps, VpcEndpoints } from './props.ts';

export type Network = Pick<FunctionOptions, 'vpc' | 'vpcSubnets' | 'securityGroups' | 'allowPublicSubnet'>;

const DEFAULT_CIDR = '10.0.0.0/16';
const SUBNET_BITS = 20;

/** Where the functions that talk to Cassandra sit. They reach AWS through endpoints, so no NAT gateway is needed. */
export function networkFor(scope: Construct, props: RingferryProps): Network {
  if (!needsVpc(scope, props)) return {};
  const vpc = props.vpc || isolatedVpc(scope, props.vpcCidr);
  // Left to itself, an endpoint for S3 would take over the routes of every subnet.
  const vpcSubnets = { subnets: vpc.selectSubnets(props.vpcSubnets).subnets };
  const securityGroups = props.securityGroups ?? [
    new ec2.SecurityGroup(scope, 'Functions', { vpc, description: 'ringferry planner and workers' }),
  ];
  addEndpoints(scope, props, { vpc, vpcSubnets, securityGroups });
  const outputs = {
    RingferryVpc: vpc.vpcId,
    RingferrySecurityGroups: Fn.join(
      ',',
      securityGroups.map((group) => group.securityGroupId),
    ),
    ...(!props.vpc && {
      RingferryVpcCidr: props.vpcCidr ?? DEFAULT_CIDR,
      RingferryRouteTables: Fn.join(
        ',',
        vpcSubnets.subnets.map((subnet) => subnet.routeTable.routeTableId),
      ),
    }),
  };
  for (const [key, value] of Object.entries(outputs)) new CfnOutput(scope, key, { key, value });
  // The default VPC has only public subnets. A function there has no route to the internet, and needs none.
  return { vpc, vpcSubnets, securityGroups, allowPublicSubnet: true };
}

/** The region of a connection to Amazon Keyspaces, or `undefined` for another server. */
export function regionOfKeyspaces(scope: Construct, connection: ConnectionProps): string | undefined {
  const named = connection.hosts?.map(keyspacesRegion).find(Boolean);
  return named ?? (connection.sigv4 || connection.server === 'keyspaces' ? Stack.of(scope).region : undefined);
}

function isOnInternet(scope: Construct, connection: ConnectionProps): boolean {
  const { region } = Stack.of(scope);
  const isAbroad = !Token.isUnresolved(region) && (regionOfKeyspaces(scope, connection) ?? region) !== region;
  return connection.bundleSecret !== undefined || isAbroad;
}

/** Whoever gives the construct's VPC a range means to connect it to something. */
function needsVpc(scope: Construct, { vpc, vpcCidr, connections }: RingferryProps): boolean {
  if (vpc !== undefined || vpcCidr !== undefined) return vpc !== false;
  const outside = Object.keys(connections).filter((name) => isOnInternet(scope, connections[name]));
  if (outside.length === 0) return true;
  if (outside.length === Object.keys(connections).length) return false;
  refuse(
    `connections.${outside[0]}`,
    'is on the internet, which the VPC that the construct makes does not reach. Pass a vpc with a NAT gateway, set vpc to false, ' +
      `or set vpcCidr (it has been ${DEFAULT_CIDR}) to keep that VPC and connect it yourself.`,
  );
}

function isolatedVpc(scope: Construct, cidr = DEFAULT_CIDR): ec2.Vpc {
  const cidrMask = Math.max(SUBNET_BITS, Number(cidr.split('/')[1]) + 1);
  return new ec2.Vpc(scope, 'Vpc', {
    ipAddresses: ec2.IpAddresses.cidr(cidr),
    maxAzs: 2,
    natGateways: 0,
    subnetConfiguration: [{ name: 'Functions', subnetType: ec2.SubnetType.PRIVATE_ISOLATED, cidrMask }],
    restrictDefaultSecurityGroup: false,
  });
}

function addEndpoints(
  scope: Construct,
  props: RingferryProps,
  { vpc, vpcSubnets, securityGroups }: Required<Omit<Network, 'allowPublicSubnet'>>,
): void {
  const { vpcEndpoints = true, endpoints = {} } = props;
  const isOn = (name: keyof VpcEndpoints): boolean => endpoints[name] ?? vpcEndpoints;
  if (isOn('s3'))
    new ec2.GatewayVpcEndpoint(scope, 'S3', {
      vpc,
      service: ec2.GatewayVpcEndpointAwsService.S3,
      subnets: [vpcSubnets],
    });

  const connections = Object.values(props.connections);
  const hasSecrets = connections.some((each) => each.secret ?? each.caSecret ?? each.clientSecret);
  // A team's own VPC may reach Keyspaces with a password already, and a second endpoint for one name fails.
  const isAskedFor = !props.vpc || endpoints.keyspaces === true;
  const hasKeyspaces = connections.some((each) => each.sigv4 || (isAskedFor && regionOfKeyspaces(scope, each)));
  const { SECRETS_MANAGER, KEYSPACES } = ec2.InterfaceVpcEndpointAwsService;
  const interfaces = [
    { id: 'Secrets', service: SECRETS_MANAGER, port: 443, needed: isOn('secretsManager') && hasSecrets },
    { id: 'Keyspaces', service: KEYSPACES, port: 9142, needed: isOn('keyspaces') && hasKeyspaces },
  ];
  for (const { id, service, port } of interfaces.filter((each) => each.needed)) {
    // An endpoint takes over the service's name in the whole VPC, so in a team's own it must admit their other workloads.
    const endpoint = new ec2.InterfaceVpcEndpoint(scope, id, {
      vpc,
      service,
      subnets: vpcSubnets,
      open: Boolean(props.vpc),
    });
    // Named by its id, a group becomes a rule inside the endpoint's own group instead of a resource of its own.
    for (const { securityGroupId } of securityGroups)
      endpoint.connections.allowFrom(ec2.Peer.securityGroupId(securityGroupId), ec2.Port.tcp(port));
  }
}
