// The Spark Cassandra Connector, which has no release for Spark 4.
import { readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fetchJars } from '../test/harness/maven.ts';
import { pythonTools } from '../test/harness/python.ts';
import { KEYSPACE, type Result } from './bench-node.ts';
import { expectSource, type Group, type Subject, writing } from './cases.ts';

const SETTINGS = {
  'spark.ui.enabled': 'false',
  'spark.driver.host': '127.0.0.1',
  'spark.driver.bindAddress': '127.0.0.1',
  'spark.sql.session.timeZone': 'UTC',
};

interface SparkJob {
  verb: 'read' | 'write';
  table: string;
  /** Of the Parquet that is written or read. */
  path: string;
}

/** The first run in a session, with Spark's start, and the third. */
type Runs = Record<'cold' | 'warm', Result>;

async function withConnector({ node }: Subject, { verb, table, path }: SparkJob): Promise<Runs> {
  const jars = await fetchJars('com.datastax.spark', 'spark-cassandra-connector-assembly_2.12', '3.5.1', true);
  const settings = {
    ...SETTINGS,
    'spark.driver.extraClassPath': join(jars, readdirSync(jars).find((name) => name.endsWith('.jar')) ?? ''),
    'spark.cassandra.connection.host': `${node.address.host}:${node.address.port}`,
  };
  const options = { keyspace: KEYSPACE, table };
  const job = { verb, path, format: 'org.apache.spark.sql.cassandra', options, settings, node_pid: node.pid };
  const python = join(await pythonTools('pyspark==3.5.10'), 'python');
  const { stdout } = await node.measure(python, [resolve('bench/spark.py'), JSON.stringify(job)]);
  return JSON.parse(stdout.trim().split('\n').at(-1) ?? '');
}

/** One session gives both figures. */
export function connectorCases(subject: Subject): Group {
  let warm: Result;
  return {
    async 'Spark connector to Parquet, cold'() {
      const read = async (path: string): Promise<Result> => {
        const runs = await withConnector(subject, { verb: 'read', table: subject.table.name, path });
        warm = runs.warm;
        return runs.cold;
      };
      const cold = await writing(read, (folder) => expectSource(folder, subject));
      warm.outputMb = cold.outputMb;
      return cold;
    },
    'Spark connector to Parquet, warm': async () => warm,
  };
}
