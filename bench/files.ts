// Measures the bundled planner on an import of very many large CSV files. A server on loopback makes them up as it is asked.
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { JobState } from '../lib/engine/job-state.ts';
import { openStore } from '../lib/storage/location.ts';
import { startCassandra } from '../test/harness/cassandra.ts';
import { cqlClient, createKeyspace } from '../test/harness/cql.ts';
import { emulatorEnv, useEmulator } from '../test/harness/emulator.ts';
import { scratchFolder } from '../test/harness/machine.ts';
import { invoke } from './bundles.ts';
import { figures, machine, printHeader, printRow } from './report.ts';

const { values: options } = parseArgs({ options: { files: { type: 'string', default: '100000' } } });
const FILES = Number(options.files);
const FILE = Buffer.from(`id,v\n${'12345,some text\n'.repeat(625_000)}`);
const KEYS_PER_PAGE = 1000;
/** About what S3 takes to the first byte. */
const LATENCY_MILLIS = 30;

function listing(query: URLSearchParams): string {
  const from = Number(query.get('continuation-token') ?? 0);
  const to = query.get('prefix') === 'in/' ? Math.min(FILES, from + KEYS_PER_PAGE) : 0;
  const objects = Array.from({ length: to - from }, (_, index) => {
    const key = `in/${String(from + index).padStart(7, '0')}.csv`;
    const modified = '2026-01-01T00:00:00Z';
    return `<Contents><Key>${key}</Key><Size>${FILE.length}</Size><ETag>"1"</ETag><LastModified>${modified}</LastModified></Contents>`;
  });
  const next = to > 0 && to < FILES ? `<NextContinuationToken>${to}</NextContinuationToken>` : '';
  return `<ListBucketResult>${objects.join('')}${next}</ListBucketResult>`;
}

async function answer({ url = '', headers }: IncomingMessage, response: ServerResponse): Promise<void> {
  await sleep(LATENCY_MILLIS);
  const { pathname, searchParams } = new URL(url, 'http://s3');
  const [start, last] = headers.range?.match(/\d+/g)?.map(Number) ?? [0, FILE.length];
  if (searchParams.has('list-type')) response.end(listing(searchParams));
  else if (pathname.endsWith('.csv')) response.end(FILE.subarray(start, last + 1));
  else response.writeHead(404).end('<Error><Code>NoSuchKey</Code></Error>');
}

const server = createServer(answer).listen(0, '127.0.0.1');
await once(server, 'listening');
useEmulator(emulatorEnv((server.address() as AddressInfo).port, scratchFolder()));
const node = await startCassandra();
const client = await cqlClient(node);
await createKeyspace(client, 'files', 1);
await client.execute('CREATE TABLE files.rows (id int PRIMARY KEY, v text)');
await client.shutdown();

const state = scratchFolder();
const connections = { main: { host: [node.host], port: node.port } };
const config = { state, connections, readable: ['s3://bench'], writable: [], watched: [] };
const request = { keyspace: 'files', table: 'rows', input: 's3://bench/in', job_id: 'many' };
const planned = await invoke('planner', { input: { kind: 'import', request } }, config);
const { units, warnings } = await new JobState(await openStore(state), 'many').plan();

console.log(`${machine()}. ${FILES.toLocaleString('en-US')} files of 10 MB.`);
printHeader('Units', 'Step');
printRow(String(units), 'plan', ...figures(planned));
console.log(warnings);
server.close();
await node.stop();
