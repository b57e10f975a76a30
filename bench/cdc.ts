// Batches of 1,000 changed rows from the commit log, beside a scan, at two sizes of `readings`. Then how far a feed lags.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import type { JarNode } from '../test/harness/cassandra-jars.ts';
import { duck, sqlText } from '../test/harness/duck.ts';
import { scratchFolder } from '../test/harness/machine.ts';
import { BenchNode, KEYSPACE, type Result } from './bench-node.ts';
import { expectEqual, figures, machine, median, printHeader, printRow } from './report.ts';
import { type BenchTable, benchTables, parquetFile } from './tables.ts';

const { values: options } = parseArgs({ options: { scale: { type: 'string', default: '1' } } });
const CHANGED = 1000;
/** The node's compiler warms up on the first of them. */
const BATCHES = { warming: 8, measured: 7 };
const WRITES = 20;

const node = await BenchNode.start({ cdc_enabled: true, commitlog_sync_period: '1s' });
const { host, port, folder } = node.address as JarNode;

interface Feed {
  table: BenchTable;
  parquet: string;
  shipping: string[];
  changing: string[];
  output: string;
}

async function startFeed(table: BenchTable): Promise<Feed> {
  const [parquet, cdc, output] = [await parquetFile(table), scratchFolder(), scratchFolder()];
  await node.createEmpty(table.name, table);
  await node.ringferry('import', table.name, '--input', parquet);
  await node.settle(table.name);
  await node.client.execute(`ALTER TABLE ${KEYSPACE}.${table.name} WITH cdc = true`);
  const shipping = ['--input', join(folder, 'cdc_raw'), '--output', cdc];
  await node.ringferry('ship', table.name, ...shipping);
  return { table, parquet, shipping, changing: ['--cdc', cdc, '--output', output], output };
}

/** Changes rows all over the table, and measures the batch that has them. */
async function batchOf({ table, parquet, shipping, changing }: Feed, round: number): Promise<Result[]> {
  const rows = join(scratchFolder(), 'rows.parquet');
  const some = `SELECT sensor, ts, 'round ${round}' AS note FROM ${sqlText(parquet)} ORDER BY hash(seq * 64 + ${round}) LIMIT ${CHANGED}`;
  await duck(`COPY (${some}) TO ${sqlText(rows)}`);
  await node.ringferry('import', table.name, '--input', rows);
  await sleep(1500);
  const shipped = await node.ringferry('ship', table.name, ...shipping);
  const batch = await node.ringferry('changes', table.name, ...changing);
  const { from_log, updated, scanned } = JSON.parse(batch.stdout);
  // The first also has the keys of the load that were in the segment under way.
  expectEqual('the batch', [from_log, updated, round === 0 || scanned === CHANGED], [true, CHANGED, true]);
  return [shipped, batch];
}

/** Prints the medians of some runs, and returns their seconds and the node's. */
function show(table: BenchTable, job: string, runs: Result[]): number[] {
  const of = (figure: 'seconds' | 'cpuSeconds' | 'peakMb' | 'nodeSeconds'): number =>
    median(runs.map((run) => run[figure] ?? 0));
  const shown = figures({ seconds: of('seconds'), cpuSeconds: of('cpuSeconds'), peakMb: of('peakMb') });
  printRow(table.rows.toLocaleString('en-US'), job, ...shown, of('nodeSeconds').toFixed(2));
  return [of('seconds'), of('nodeSeconds')];
}

async function measure(feed: Feed, warming: number): Promise<{ seconds: number; share: number }> {
  const { table } = feed;
  const first = await node.ringferry('changes', table.name, ...feed.changing);
  const runs: Result[][] = [];
  for (let round = 0; round < warming + BATCHES.measured; round++) runs.push(await batchOf(feed, round));
  const measured = runs.slice(warming);
  // The first scan of the larger table is warm enough.
  const scan = warming > 1 ? await node.ringferry('changes', table.name, '--output', feed.output) : first;
  const [, ofScan] = show(table, 'a scan', [scan]);
  show(
    table,
    '`ship`',
    measured.map(([shipped]) => shipped),
  );
  const [seconds, ofBatch] = show(
    table,
    'a batch from the log',
    measured.map(([, batch]) => batch),
  );
  return { seconds, share: ofBatch / ofScan };
}

/** The seconds from each of some writes to the marker of the batch that has it, while other writes keep the feed busy. */
async function lags({ table, shipping, changing, output }: Feed): Promise<number[]> {
  const common = ['--follow', '--host', host, '--port', String(port), '--table', `${KEYSPACE}.${table.name}`];
  const follow = (...args: string[]): ReturnType<typeof spawn> =>
    spawn(process.execPath, [resolve('dist/bin/ringferry.js'), ...args, ...common], {
      cwd: scratchFolder(),
      stdio: 'ignore',
    });
  const children = [follow('ship', ...shipping), follow('changes', ...changing)];
  const markers = (): string[] => readdirSync(join(output, '_batches')).filter((name) => /^\d/.test(name));
  await sleep(5000);
  const known = new Set(markers());
  const written: number[] = [];
  const seconds: number[] = [];
  async function write(): Promise<void> {
    while (written.length < WRITES) {
      written.push(Date.now());
      await node.client.execute(`INSERT INTO ${KEYSPACE}.${table.name} (sensor, ts) VALUES ('new', ${written.length})`);
      await sleep(1370);
    }
  }
  const writing = write();
  for (const until = Date.now() + 120_000; seconds.length < WRITES && Date.now() < until; await sleep(20)) {
    for (const name of markers().filter((each) => !known.has(each))) {
      known.add(name);
      const { inserted } = JSON.parse(readFileSync(join(output, '_batches', name), 'utf8'));
      for (let row = 0; row < inserted; row++) seconds.push((Date.now() - written[seconds.length]) / 1000);
    }
  }
  await writing;
  await Promise.all(children.map((child) => child.kill() && once(child, 'exit')));
  expectEqual('the writes in the feed', seconds.length, WRITES);
  return seconds;
}

try {
  const [small, large] = [1, 10].map((times) => benchTables(times * Number(options.scale))[0]);
  console.log(`${machine()}. Median of ${BATCHES.measured} batches of ${CHANGED} changed rows.`);
  printHeader('Rows', 'Job', 'Node CPU s');
  const feed = await startFeed(small);
  const base = await measure(feed, BATCHES.warming);
  const lag = await lags(feed);
  console.log(
    `A write is in the feed after ${median(lag).toFixed(1)} s, and at most ${Math.max(...lag).toFixed(1)} s.`,
  );
  console.log(`A batch costs the node ${(100 * base.share).toFixed(1)}% of a scan.`);
  const scaled = await measure(await startFeed(large), 1);
  console.log(`At ten times the rows it takes ${(scaled.seconds / base.seconds).toFixed(2)} times as long.`);
} finally {
  await node.stop();
}
