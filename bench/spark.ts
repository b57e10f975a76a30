// The Spark Cassandra Connector on Spark 3.5, since it has no release for Spark 4, and our data source on Spark 4.

import { readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fetchJars } from '../test/harness/maven.ts';
import { pythonTools } from '../test/harness/python.ts';
import { installWheel, sparkPython } from '../test/harness/wheel.ts';
import { KEYSPACE, type Result } from './bench-node.ts';
import { COPY, expectSource, type Group, loading, type Subject, writing } from './cases.ts';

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

/** The first run in a session, with Spark's start, and the last. */
type Runs = Record<'cold' | 'warm', Result>;
type Client = (subject: Subject, job: SparkJob) => Promise<Runs>;

const RUNS = { read: 3, write: 2 };

async function inSession({ node }: Subject, python: string, job: SparkJob & Record<string, unknown>): Promise<Runs> {
  const all = { ...job, runs: RUNS[job.verb], node_pid: node.pid };
  const { stdout } = await node.measure(python, [resolve('bench/spark.py'), JSON.stringify(all)]);
  return JSON.parse(stdout.trim().split('\n').at(-1) ?? '');
}

const connector: Client = async (subject, job) => {
  const { host, port } = subject.node.address;
  const jars = await fetchJars('com.datastax.spark', 'spark-cassandra-connector-assembly_2.12', '3.5.1', true);
  const settings = {
    ...SETTINGS,
    'spark.driver.extraClassPath': join(jars, readdirSync(jars).find((name) => name.endsWith('.jar')) ?? ''),
    'spark.cassandra.connection.host': `${host}:${port}`,
  };
  const python = join(await pythonTools('pyspark==3.5.10'), 'python');
  const options = { keyspace: KEYSPACE, table: job.table };
  return inSession(subject, python, { ...job, format: 'org.apache.spark.sql.cassandra', options, settings });
};

const dataSource: Client = async (subject, job) => {
  const { host, port } = subject.node.address;
  const python = await sparkPython('4.3.0');
  const options = { host: `${host}:${port}`, keyspace: KEYSPACE, table: job.table };
  const site = await installWheel(python);
  return inSession(subject, python, { ...job, format: 'ringferry', options, settings: SETTINGS, site });
};

/** One session gives both figures. */
function reading(subject: Subject, name: string, client: Client): Group {
  let warm: Result;
  async function read(path: string): Promise<Result> {
    const runs = await client(subject, { verb: 'read', table: subject.table.name, path });
    warm = runs.warm;
    return runs.cold;
  }
  return {
    async [`${name} to Parquet, cold`]() {
      const cold = await writing(read, (folder) => expectSource(folder, subject));
      warm.outputMb = cold.outputMb;
      return cold;
    },
    [`${name} to Parquet, warm`]: async () => warm,
  };
}

export function sparkExports(subject: Subject): Group {
  return { ...reading(subject, 'Spark connector', connector), ...reading(subject, 'Spark with ringferry', dataSource) };
}

export function sparkImports(subject: Subject): Group {
  const job: SparkJob = { verb: 'write', table: COPY, path: subject.files.parquet };
  const load = (client: Client): Promise<Result> => loading(subject, async () => (await client(subject, job)).warm);
  return {
    'Spark connector from Parquet, warm': () => load(connector),
    'Spark with ringferry from Parquet, warm': () => load(dataSource),
  };
}
