// Loads real flights into a Cassandra node and exports them: on this machine or, with --aws, through the stack.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { formatBytes } from '../lib/base/numbers.ts';
import { download, emulatedS3 } from '../test/harness/bucket.ts';
import { anyCassandra } from '../test/harness/cassandra.ts';
import { type Address, cqlClient, createKeyspace } from '../test/harness/cql.ts';
import { duck, parquetIn, rowsThatDiffer } from '../test/harness/duck.ts';
import { deployStack, startEmulator, useEmulator } from '../test/harness/emulator.ts';
import { FLIGHTS_TABLE, flightsFile, flightsSql } from '../test/harness/flights.ts';
import { scratchFolder } from '../test/harness/machine.ts';

const FLIGHTS = 300_000;
const OUTPUT = 'demo-output';
const keyspace = `ringferry_demo_${process.pid}`;
const table = ['--keyspace', keyspace, '--table', 'flights'];

async function ringferry(...args: string[]): Promise<void> {
  console.log(`\n$ ringferry ${args.join(' ')}`);
  const [code] = await once(spawn(process.execPath, ['dist/bin/ringferry.js', ...args], { stdio: 'inherit' }), 'exit');
  if (code !== 0) throw new Error(`ringferry ended with exit code ${code}.`);
}

async function onThisMachine({ host, port }: Address, flights: string): Promise<void> {
  const common = ['--host', host, '--port', String(port), ...table, '--state', scratchFolder()];
  await ringferry('import', ...common, '--input', flights);
  await ringferry('export', ...common, '--output', OUTPUT);
}

async function throughStack({ host, port }: Address, flights: string): Promise<void> {
  console.log('Starting the AWS emulator and running cdk deploy…');
  const emulator = await startEmulator();
  useEmulator(emulator.env);
  const { RingferryBucket: Bucket } = await deployStack({
    stackName: 'ringferry',
    connections: { demo: { hosts: [host], port } },
  });
  await emulatedS3().putObject({ Bucket, Key: 'incoming/flights.parquet', Body: readFileSync(flights) });
  await ringferry('import', '--stack', 'ringferry', ...table, '--input', `s3://${Bucket}/incoming`);
  await ringferry('export', '--stack', 'ringferry', ...table, '--splits', '4', '--output', `s3://${Bucket}/flights`);
  await download(`s3://${Bucket}/flights`, OUTPUT);
  await emulator.stop();
}

async function showOutput(): Promise<void> {
  console.log(`\nFiles in ${OUTPUT}/:`);
  for (const name of readdirSync(OUTPUT)) console.log(`  ${name}  ${formatBytes(statSync(join(OUTPUT, name)).size)}`);
  console.log('\nSchema, as DuckDB reads it:');
  for (const column of await duck(`DESCRIBE FROM ${parquetIn(OUTPUT)}`))
    console.log(`  ${column.column_name} ${column.column_type}`);
  console.table(await duck(`SELECT * REPLACE (date::TEXT AS date) FROM ${parquetIn(OUTPUT)} LIMIT 5`));
  const differing = await rowsThatDiffer(flightsSql(FLIGHTS), `FROM ${parquetIn(OUTPUT)}`);
  console.log(`Rows that differ from the source: ${differing}`);
  if (differing > 0) process.exitCode = 1;
}

console.log('Starting Cassandra…');
const node = await anyCassandra();
const client = await cqlClient(node);
try {
  console.log('Loading US flights (Bureau of Transportation Statistics, from the vega-datasets package)…');
  await createKeyspace(client, keyspace);
  await client.execute(`CREATE TABLE ${keyspace}.flights ${FLIGHTS_TABLE}`);
  rmSync(OUTPUT, { recursive: true, force: true });
  await (process.argv.includes('--aws') ? throughStack : onThisMachine)(node, await flightsFile(FLIGHTS));
  await showOutput();
} finally {
  await client.execute(`DROP KEYSPACE IF EXISTS ${keyspace}`);
  await client.shutdown();
  await node.stop();
}
