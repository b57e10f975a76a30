import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from 'cassandra-driver';
import { anyCassandra, type CassandraNode } from '../test/harness/cassandra.ts';
import { type JarNode, type NodeOptions, startJarRing } from '../test/harness/cassandra-jars.ts';
import { cqlClient, createKeyspace } from '../test/harness/cql.ts';
import { run } from '../test/harness/machine.ts';
import { type Measurement, measure } from '../test/harness/measure.ts';
import { type BenchTable, USER_TYPE } from './tables.ts';

export const KEYSPACE = 'ringferry_bench';

/** Linux counts a process's CPU time in these. */
const TICKS_A_SECOND = 100;

/** `nodeSeconds` is the CPU time of the Cassandra node, if it is a process of ours on Linux. */
export type Result = Measurement & { outputMb?: number; nodeSeconds?: number };

/** The node that the benchmark runs against. */
export class BenchNode {
  readonly address: CassandraNode & Partial<JarNode>;
  readonly client: Client;
  /** What a client's command line starts with. */
  private prefix: string[] = [];

  private constructor(address: CassandraNode, client: Client) {
    this.address = address;
    this.client = client;
  }

  /** With settings of its own, the node always runs from jars. */
  static async start(yaml?: NodeOptions['yaml']): Promise<BenchNode> {
    const options = { heap: '4G', optimized: true };
    const address = yaml ? (await startJarRing(1, { ...options, yaml }))[0] : await anyCassandra(options);
    const client = await cqlClient(address);
    await client.execute(`DROP KEYSPACE IF EXISTS ${KEYSPACE}`);
    await createKeyspace(client, KEYSPACE);
    await client.execute(`CREATE TYPE ${KEYSPACE}.${USER_TYPE}`);
    return new BenchNode(address, client);
  }

  /** From now on the node has the first core to itself, and each client the second. */
  async pin(): Promise<void> {
    if (!this.pid) throw new Error('Pinning needs Linux, and a node that the benchmark starts from jars.');
    await run('taskset', ['--all-tasks', '--cpu-list', '--pid', '0', String(this.pid)]);
    this.prefix = ['taskset', '--cpu-list', '1'];
  }

  get pid(): number | undefined {
    return process.platform === 'linux' ? this.address.pid?.() : undefined;
  }

  /** Runs a client, and measures it and the node. */
  async measure(command: string, args: string[], limitSeconds?: number): Promise<Result> {
    const [program, ...rest] = [...this.prefix, command, ...args];
    const before = this.cpuSeconds();
    const measured = await measure(program, rest, limitSeconds);
    return { ...measured, nodeSeconds: this.cpuSeconds() - before };
  }

  /** Runs the built command on a table and measures it. */
  ringferry(command: string, table: string, ...flags: string[]): Promise<Result> {
    const { host, port } = this.address;
    const common = ['--json', '--host', host, '--port', String(port), '--keyspace', KEYSPACE, '--table', table];
    return this.measure(process.execPath, [resolve('dist/bin/ringferry.js'), command, ...common, ...flags]);
  }

  private cpuSeconds(): number {
    if (!this.pid) return 0;
    const [user, system] = readFileSync(`/proc/${this.pid}/stat`, 'utf8').split(') ')[1].split(' ').slice(11);
    return (Number(user) + Number(system)) / TICKS_A_SECOND;
  }

  async createEmpty(name: string, { definition }: BenchTable): Promise<void> {
    await this.drop(name);
    await this.client.execute(`CREATE TABLE ${KEYSPACE}.${name} ${definition}`);
  }

  async drop(name: string): Promise<void> {
    await this.client.execute(`DROP TABLE IF EXISTS ${KEYSPACE}.${name}`);
  }

  /** Puts a table on disk in one piece, so that no flush or compaction runs beside a measurement. */
  async settle(name: string): Promise<void> {
    for (const command of ['flush', 'compact']) await this.address.nodetool?.(command, KEYSPACE, name);
    while ((await this.client.execute('SELECT * FROM system_views.sstable_tasks')).rowLength > 0) await sleep(500);
  }

  async stop(): Promise<void> {
    await this.client.execute(`DROP KEYSPACE ${KEYSPACE}`);
    await this.client.shutdown();
    await this.address.stop();
  }
}
