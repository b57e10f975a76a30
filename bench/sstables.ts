// Exports `readings` from its SSTables, compacted and as eight files that overlap, beside the clients that use CQL.

import { once } from 'node:events';
import { globSync, readdirSync, statSync } from 'node:fs';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { emulatedS3, upload } from '../test/harness/bucket.ts';
import type { JarNode } from '../test/harness/cassandra-jars.ts';
import { duck, sqlText } from '../test/harness/duck.ts';
import { startEmulator, useEmulator } from '../test/harness/emulator.ts';
import { scratchFolder } from '../test/harness/machine.ts';
import { BenchNode, KEYSPACE, type Result } from './bench-node.ts';
import { expectSource, exportCases, type Group, type Subject, writing } from './cases.ts';
import { expectEqual, figures, machine, median, printHeader, printRow } from './report.ts';
import { type BenchTable, benchTables, parquetFile } from './tables.ts';

const { values: options } = parseArgs({
  options: {
    runs: { type: 'string', default: '3' },
    scale: { type: 'string', default: '1' },
    small: { type: 'boolean' },
  },
});
const FILES = 8;
const [small, large] = [1, 10].map((times) => benchTables(times * Number(options.scale))[0]);
const node = await BenchNode.start({});
const { folder: home, nodetool } = node.address as JarNode;
let snapshots = 0;

/** With several files, each has every eighth row of every partition. */
async function load(table: BenchTable, files: number): Promise<Subject> {
  const parquet = await parquetFile(table);
  await node.createEmpty(table.name, table);
  await nodetool('disableautocompaction', KEYSPACE, table.name);
  for (let file = 0; file < files; file++) {
    const input = files === 1 ? parquet : join(scratchFolder(), 'rows.parquet');
    if (files > 1) await duck(`COPY (FROM ${sqlText(parquet)} WHERE seq % ${files} = ${file}) TO ${sqlText(input)}`);
    await node.ringferry('import', table.name, '--input', input);
    await nodetool('flush', KEYSPACE, table.name);
  }
  if (files === 1) await node.settle(table.name);
  return { node, table, files: { parquet, csv: '' } };
}

async function snapshot(): Promise<string> {
  const tag = `bench${snapshots++}`;
  await nodetool('snapshot', '-t', tag, KEYSPACE);
  return globSync(`${home}/data/${KEYSPACE}/*/snapshots/${tag}`)[0];
}

function fromBackup(subject: Subject, sstables: string, ...more: string[]): Promise<Result> {
  const flags = ['export', '--sstables', sstables, '--table', `${KEYSPACE}.${subject.table.name}`, ...more];
  return writing(
    (folder) => node.measure(process.execPath, [resolve('dist/bin/ringferry.js'), ...flags, '--output', folder]),
    (folder) => expectSource(folder, subject),
  );
}

/** Prints the medians, relative to the first client's, and returns the last's. */
async function compare(title: string, group: Group, times = Number(options.runs)): Promise<Result> {
  const results = Object.keys(group).map((): Result[] => []);
  for (let run = 0; run < times; run++)
    for (const [index, each] of Object.values(group).entries()) results[index].push(await each());
  const medians = results.map((runs) => {
    const of = (figure: 'seconds' | 'cpuSeconds' | 'peakMb' | 'nodeSeconds'): number =>
      median(runs.map((run) => run[figure] ?? 0));
    return {
      seconds: of('seconds'),
      cpuSeconds: of('cpuSeconds'),
      peakMb: of('peakMb'),
      nodeSeconds: of('nodeSeconds'),
      stdout: '',
    };
  });
  for (const [index, each] of medians.entries()) {
    const ratios = [
      `${(medians[0].seconds / each.seconds).toFixed(2)}×`,
      percent(each.cpuSeconds / medians[0].cpuSeconds),
    ];
    printRow(title, Object.keys(group)[index], ...figures(each), each.nodeSeconds.toFixed(1), ...ratios);
  }
  return medians[medians.length - 1];
}

const percent = (ratio: number): string => `${(100 * ratio).toFixed(1)}%`;

/** The bytes that an export gets from S3, as a share of the size of the snapshot's files. */
async function shareRead(subject: Subject, folder: string, splits: number[]): Promise<string[]> {
  const emulator = await startEmulator();
  useEmulator(emulator.env);
  await emulatedS3().createBucket({ Bucket: 'bench' });
  await upload(folder, `s3://bench${folder.slice(home.length)}`);
  let bytes = 0;
  const proxy = http.createServer((request, response) => {
    const { method, headers } = request;
    const forwarded = http.request(emulator.env.AWS_ENDPOINT_URL + request.url, { method, headers }, (reply) => {
      reply
        .on('data', (chunk) => (bytes += chunk.length))
        .pipe(response.writeHead(reply.statusCode ?? 500, reply.headers));
    });
    request.pipe(forwarded);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  process.env.AWS_ENDPOINT_URL_S3 = `http://127.0.0.1:${(proxy.address() as AddressInfo).port}`;
  const size = readdirSync(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);
  const shares: string[] = [];
  for (const count of splits) {
    bytes = 0;
    await fromBackup(subject, 's3://bench', '--splits', String(count));
    shares.push(`${(bytes / size).toFixed(3)}× in ${count} units`);
  }
  proxy.close().closeAllConnections();
  await emulator.stop();
  return shares;
}

try {
  console.log(`${machine()}. Median of ${options.runs}. Speed and CPU are relative to DSBulk.`);
  printHeader('Table', 'Client', 'Node CPU s', 'Speed', 'CPU');
  const notes: string[] = [];
  const ours: Result[] = [];
  for (const files of [1, FILES]) {
    const subject = await load(small, files);
    const folder = await snapshot();
    const title = files === 1 ? 'compacted' : `${files} files`;
    expectEqual('the number of SSTables', globSync(`${folder}/*-Data.db`).length, files);
    const { floor, 'DSBulk to CSV': dsbulk, 'ringferry to Parquet': overCql } = exportCases(subject);
    // The node's compiler warms up on this.
    await floor();
    const fromFiles = (): Promise<Result> => fromBackup(subject, folder);
    ours.push(
      await compare(title, {
        'DSBulk to CSV': dsbulk,
        floor,
        'ringferry over CQL': overCql,
        'ringferry from SSTables': fromFiles,
      }),
    );
    notes.push(`Read from S3, ${title}: ${(await shareRead(subject, folder, [2, 16])).join(', ')}.`);
  }
  if (!options.small) {
    const subject = await load(large, 1);
    const folder = await snapshot();
    const scaled = await compare(
      'ten times the rows',
      { 'ringferry from SSTables': () => fromBackup(subject, folder) },
      1,
    );
    const [time, memory] = [scaled.seconds / ours[0].seconds / 10, scaled.peakMb / ours[0].peakMb].map(percent);
    notes.push(`At ten times the rows: ${time} of the time a row, and ${memory} of the memory.`);
  }
  console.log(`\n${notes.join('\n')}`);
} finally {
  await node.stop();
}
