import { Annotations, CfnOutput, Fn, Stack, Token } from 'aws-cdk-lib';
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
  for (const [id, warning] of Object.entries(routeWarnings(scope, props, vpcSubnets.subnets, vpc)))
    if (warning) Annotations.of(scope).addWarningV2(`ringferry:${id}`, warning);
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
function needsVpc(scope: Construct, { vpc, vpcCidr, connections = {} }: RingferryProps): boolean {
  if (vpc !== undefined || vpcCidr !== undefined) return vpc !== false;
  const outside = Object.keys(connections).filter((name) => isOnInternet(scope, connections[name]));
  if (outside.length === Object.keys(connections).length) return false;
  if (outside.length === 0) return true;
  refuse(
    `connections.${outside[0]}`,
    'is on the internet, which the VPC that the construct makes does not reach. Pass a vpc with a NAT gateway, set vpc to false, ' +
      `or set vpcCidr, such as to its default ${DEFAULT_CIDR}, to have that VPC and connect it yourself.`,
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
  if (isOn('s3')) {
    if (vpcSubnets.subnets?.some((subnet) => !subnet.routeTable.routeTableId))
      refuse(
        'vpc',
        "lacks its subnets' route table ids, which the endpoint for S3 needs. Give them, as in privateSubnetRouteTableIds, or set endpoints: { s3: false }.",
      );
    new ec2.GatewayVpcEndpoint(scope, 'S3', {
      vpc,
      service: ec2.GatewayVpcEndpointAwsService.S3,
      subnets: [vpcSubnets],
    });
  }

  const connections = Object.values(props.connections ?? {});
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
      subnets: { subnets: onePerZone(vpcSubnets.subnets ?? []) },
      open: Boolean(props.vpc),
    });
    // Named by its id, a group becomes a rule inside the endpoint's own group instead of a resource of its own.
    for (const { securityGroupId } of securityGroups)
      endpoint.connections.allowFrom(ec2.Peer.securityGroupId(securityGroupId), ec2.Port.tcp(port));
  }
}

/** AWS gives an interface endpoint one subnet in each zone. */
function onePerZone(subnets: ec2.ISubnet[]): ec2.ISubnet[] {
  return subnets.filter((subnet, index) => subnets.findIndex((each) => zoneOf(each) === zoneOf(subnet)) === index);
}

/** A subnet that was imported by its id alone throws when it is asked. */
function zoneOf(subnet: ec2.ISubnet): string {
  try {
    return subnet.availabilityZone;
  } catch {
    return subnet.subnetId;
  }
}

/** What the functions may have no route to. These are no refusals, since routes can be added outside this stack. */
function routeWarnings(
  scope: Construct,
  props: RingferryProps,
  subnets: ec2.ISubnet[],
  vpc: ec2.IVpc,
): Record<string, string | false> {
  const connections = Object.values(props.connections ?? {});
  const isPublic = subnets.some((subnet) => vpc.publicSubnets.includes(subnet));
  const hasNoWayOut = isPublic || !props.vpc;
  const { vpcEndpoints = true, endpoints = {} } = props;
  const needed = {
    s3: true,
    secretsManager: connections.some((each) => each.secret ?? each.caSecret ?? each.clientSecret),
  };
  const lacking = (['s3', 'secretsManager'] as const).filter(
    (name) => needed[name] && !(endpoints[name] ?? vpcEndpoints),
  );
  const region = connections.flatMap((each) => each.hosts?.map(keyspacesRegion) ?? []).find(Boolean);
  const where = isPublic ? 'A function in a public subnet has no public address' : 'The new VPC has no way out';
  return {
    internet:
      isPublic &&
      connections.some((each) => isOnInternet(scope, each)) &&
      `${where}, and cannot reach a database on the internet. Choose subnets with a NAT gateway, or set vpc to false.`,
    endpoints:
      hasNoWayOut &&
      lacking.length > 0 &&
      `${where}, and the endpoints for ${lacking.join(' and ')} are off. Turn them on, unless the VPC gets them elsewhere.`,
    region:
      !props.vpc &&
      region !== undefined &&
      Token.isUnresolved(Stack.of(scope).region) &&
      `The new VPC reaches Keyspaces in ${region} only if the stack is deployed there. Give the stack an env with its region.`,
  };
}
