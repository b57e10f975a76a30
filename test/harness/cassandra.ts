import { CASSANDRA_VERSION, type NodeOptions, startJarRing } from './cassandra-jars.ts';
import { freePort, outputOf } from './machine.ts';
import { hasJava } from './maven.ts';

export interface CassandraNode {
  host: string;
  port: number;
  /** Set if it runs from jars, so that its files are at hand. */
  folder?: string;
  stop(): Promise<void>;
}

/** The node in CASSANDRA_HOST (`host` or `host:port`) if that is set, and otherwise a new one. */
export async function anyCassandra(options: Omit<NodeOptions, 'yaml'> = {}): Promise<CassandraNode> {
  if (!process.env.CASSANDRA_HOST) return startCassandra(options);
  const [host, port = 9042] = process.env.CASSANDRA_HOST.split(':');
  return { host, port: Number(port), stop: async () => {} };
}

/** Starts a node on loopback: in a container if a Docker engine answers, and otherwise from Maven's jars. */
export async function startCassandra(options: NodeOptions = {}): Promise<CassandraNode> {
  if (outputOf('docker', ['info'])) return startContainer(options);
  if (hasJava()) return (await startJarRing(1, options))[0];
  throw new Error(
    'There is no way to run Cassandra here. Install Docker, or Java 17 and Maven ' +
      '(on Debian: apt-get install openjdk-17-jre-headless maven), or set CASSANDRA_HOST to a node that may be written to.',
  );
}

async function startContainer({ yaml, heap = '1G' }: NodeOptions): Promise<CassandraNode> {
  const { GenericContainer, Wait } = await import('testcontainers');
  const port = await freePort();
  const settings = Object.entries({ materialized_views_enabled: true, auto_snapshot: false, ...yaml });

  class LoopbackContainer extends GenericContainer {
    protected override async beforeContainerCreated(): Promise<void> {
      this.hostConfig.PortBindings = { '9042/tcp': [{ HostIp: '127.0.0.1', HostPort: String(port) }] };
    }
  }

  // A key that cassandra.yaml repeats takes its last value.
  const script =
    'printf "\\n%s\\n" "$SETTINGS" >> /etc/cassandra/cassandra.yaml && exec docker-entrypoint.sh cassandra -f';
  const container = await new LoopbackContainer(`cassandra:${CASSANDRA_VERSION}`)
    .withEnvironment({
      MAX_HEAP_SIZE: heap,
      JVM_EXTRA_OPTS: '-Dcassandra.skip_wait_for_gossip_to_settle=0 -Dcassandra.superuser_setup_delay_ms=0',
      SETTINGS: settings.map(([key, value]) => `${key}: ${JSON.stringify(value)}`).join('\n'),
    })
    .withEntrypoint(['bash', '-c', script])
    .withExposedPorts({ container: 9042, host: port })
    .withWaitStrategy(Wait.forLogMessage(/Startup complete/))
    .withStartupTimeout(180_000)
    .start();
  return { host: '127.0.0.1', port, stop: async () => void (await container.stop()) };
}
