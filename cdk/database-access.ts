import { Stack } from 'aws-cdk-lib';
import { Grant } from 'aws-cdk-lib/aws-iam';
import type { Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import { regionOfKeyspaces } from './network.ts';
import type { ConnectionProps } from './props.ts';

/** A multi-Region table needs an action of its own for each. */
const SELECT = ['cassandra:Select', 'cassandra:SelectMultiRegionResource'];
const MODIFY = ['cassandra:Modify', 'cassandra:ModifyMultiRegionResource'];

/** Lets a function log in through each connection: read its secrets, or act in Amazon Keyspaces. */
export function grantConnections(grantee: LambdaFunction, connections: ConnectionProps[], mayWrite: boolean): void {
  const allow = (actions: string[], resourceArns: string[]): unknown =>
    Grant.addToPrincipal({ grantee, actions, resourceArns });
  for (const connection of connections) {
    const { secret, caSecret, clientSecret, bundleSecret, sigv4, allow: names = [] } = connection;
    for (const each of [secret, caSecret, clientSecret, bundleSecret]) {
      each?.grantRead(grantee);
      // `grantRead` puts this in the key's policy, which it cannot do for an imported key.
      if (each?.encryptionKey) allow(['kms:Decrypt'], [each.encryptionKey.keyArn]);
    }
    if (!sigv4) continue;
    const region = regionOfKeyspaces(grantee, connection);
    const keyspace = (name: string): string =>
      Stack.of(grantee).formatArn({ service: 'cassandra', region, resource: `/keyspace/${name}` });
    const tables = names.map((name) => keyspace(name.includes('.') ? name.replace('.', '/table/') : `${name}/*`));
    allow(mayWrite ? [...SELECT, ...MODIFY] : SELECT, tables);
    // The planner, which writes no row, creates the tables.
    if (connection.createTables && !mayWrite) allow(['cassandra:Create'], tables);
    allow(SELECT, [keyspace('system*')]);
    // Keyspaces lists a VPC endpoint's addresses as peers only for a caller that may look them up.
    allow(['ec2:DescribeNetworkInterfaces', 'ec2:DescribeVpcEndpoints'], ['*']);
  }
}
