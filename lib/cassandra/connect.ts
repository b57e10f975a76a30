import cassandra, { type Client, type types } from 'cassandra-driver';
import { InvalidRequestError } from '../base/errors.ts';
import { listNames, quoted, suggest } from '../base/names.ts';
import { Cluster } from './cluster.ts';
import { explainConnectError } from './connect-errors.ts';
import {
  asOwnProvider,
  bundleDatacenter,
  connectOnDemand,
  type Host,
  namedHosts,
  skipTokenMap,
} from './driver-internals.ts';
import { PROTOCOL_VERSION } from './frames.ts';
import { Nodes } from './nodes.ts';
import { FIRST_STREAM } from './pipeline.ts';
import { SERVERS } from './servers.ts';
import type { ConnectionSettings } from './settings.ts';
import { tlsOptions } from './tls.ts';

const { loadBalancing, reconnection } = cassandra.policies;

/** Keeps to one data centre, by default that of the first node in `host`. The driver itself tries them in a random order. */
class LocalDcPolicy extends loadBalancing.DCAwareRoundRobinPolicy {
  declare localDc: string;
  /** Set if the driver's own connection may move only to these addresses. */
  allowed?: string[];

  override init(client: Client, hosts: Client['hosts'], done: (error: Error) => void): void {
    const datacenters = [...new Set(hosts.values().map((host) => host.datacenter))];
    this.localDc ??= bundleDatacenter(client) ?? namedDatacenters(client)[0] ?? datacenters[0];
    if (datacenters.includes(this.localDc)) {
      super.init(client, hosts, done);
      return;
    }
    const problem = `The cluster has no data centre ${quoted(this.localDc)} for \`local_dc\`.`;
    done(new InvalidRequestError(`${problem} ${suggest(this.localDc, datacenters)}`));
  }

  override getDistance(host: Host): types.distance {
    return this.allowed && !this.allowed.includes(host.address)
      ? cassandra.types.distance.ignored
      : super.getDistance(host);
  }
}

function namedDatacenters(client: Client): string[] {
  return [...new Set(namedHosts(client).flatMap((address) => client.hosts.get(address)?.datacenter ?? []))];
}

/** Connects to a cluster, or throws an error that says what to change. */
export async function connect(settings: ConnectionSettings): Promise<Cluster> {
  const { host, port, username, password = '', secure_bundle } = settings;
  const authProvider = settings.sigv4
    ? (await import('./sigv4.ts')).sigV4Provider(settings.local_dc as string)
    : settings.authProvider;
  const reach = secure_bundle
    ? { cloud: { secureConnectBundle: secure_bundle } }
    : { contactPoints: host, sslOptions: settings.ssl_enabled ? await tlsOptions(settings) : undefined };
  const policy = new LocalDcPolicy(settings.local_dc as string);
  const client = new cassandra.Client({
    ...reach,
    authProvider: authProvider && asOwnProvider(authProvider),
    protocolOptions: { port, maxVersion: PROTOCOL_VERSION },
    credentials: username === undefined ? undefined : { username, password },
    policies: { loadBalancing: policy, reconnection: new reconnection.ExponentialReconnectionPolicy(500, 5000) },
    socketOptions: { connectTimeout: 4000, readTimeout: 8000 },
    // A job's connections are never idle for long. The limit keeps the driver off our stream ids.
    pooling: { heartBeatInterval: 0, maxRequestsPerConnection: FIRST_STREAM / 2 },
    isMetadataSyncEnabled: false,
    monitorReporting: { enabled: false },
    applicationName: 'ringferry',
  });
  skipTokenMap(client);
  connectOnDemand(client);
  try {
    await client.connect();
  } catch (error) {
    await client.shutdown();
    throw explainConnectError(error, settings);
  }
  // The driver adds listeners to a node each time it reconnects, and Node.js would warn of that.
  for (const node of client.hosts.values()) node.setMaxListeners(0);
  if (settings.only_named_hosts) policy.allowed = namedHosts(client);
  const nodes = new Nodes(client, policy.localDc, settings.only_named_hosts === true);
  const cluster = new Cluster(client, nodes, policy.localDc, SERVERS[settings.server ?? 'cassandra']);
  cluster.role = authProvider ? undefined : username;
  if (settings.only_named_hosts === undefined && !secure_bundle) await nodes.tryPeers();
  const datacenters = namedDatacenters(client);
  if (settings.local_dc === undefined && datacenters.length > 1)
    cluster.noteWarning(
      `\`host\` has nodes of ${listNames(datacenters)}, and only ${quoted(policy.localDc)} is used. Set \`local_dc\` to choose.`,
    );
  return cluster;
}
