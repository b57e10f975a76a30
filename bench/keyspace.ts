// Measures a backup of many small tables against that of one, and the memory of the library's streams at two sizes.
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { startCassandra } from '../test/harness/cassandra.ts';
import { cqlClient, createKeyspace, insertRows } from '../test/harness/cql.ts';
import { scratchFolder } from '../test/harness/machine.ts';
import { type Measurement, measure } from '../test/harness/measure.ts';
import { expectEqual, figures, machine, printHeader, printRow } from './report.ts';

const TABLES = 200;
const ROWS = 100;
const RUNS = 3;
const STREAMED_ROWS = [1_000_000, 10_000_000];

const node = await startCassandra({ heap: '4G', optimized: true });
const client = await cqlClient(node);
await createKeyspace(client, 'many', 1);
for (let table = 0; table < TABLES; table++) {
  await client.execute(`CREATE TABLE many.t${table} (id int PRIMARY KEY, v text)`);
  const rows = Array.from({ length: ROWS }, (_, id) => [id, `row ${id}`]);
  await insertRows(client, `INSERT INTO many.t${table} (id, v) VALUES (?, ?)`, rows, 1);
}

async function backUp(tables: string, expected: number): Promise<Measurement> {
  const flags = ['--host', `${node.host}:${node.port}`, '-k', 'many', '--tables', tables, '--json'];
  const runs: Measurement[] = [];
  for (let run = 0; run < RUNS; run++) {
    const output = join(scratchFolder(), 'backup');
    runs.push(
      await measure(process.execPath, [resolve('dist/bin/ringferry.js'), 'backup', ...flags, '--output', output]),
    );
    expectEqual('the number of rows', JSON.parse(runs[run].stdout).rows, expected);
  }
  return runs.sort((a, b) => a.seconds - b.seconds)[RUNS >> 1];
}

console.log(machine());
const one = await backUp('t0', ROWS);
const all = await backUp('*', ROWS * TABLES);
printHeader('Job', 'Tables', 'Time');
printRow('backup', '1', ...figures(one), '1.0×');
printRow('backup', String(TABLES), ...figures(all), `${(all.seconds / one.seconds).toFixed(1)}×`);

const PROGRAMS = {
  writeTable: `
    function* batches() {
      for (let first = 0; first < rows; first += 10000) {
        const id = Int32Array.from({ length: 10000 }, (_, row) => first + row);
        const v = vectorFromArray(Array.from(id, (each) => String(each).padEnd(100, 'x')), new Utf8());
        yield* new Table({ k: makeVector(id.map((each) => each >> 10)), id: makeVector(id), v }).batches;
      }
    }
    console.log((await writeTable(request, batches())).written);`,
  readTable: `
    let seen = 0;
    for await (const batch of readTable(request)) seen += batch.numRows;
    console.log(seen);`,
};

printHeader('Stream', 'Rows');
for (const rows of STREAMED_ROWS) {
  await client.execute(`CREATE TABLE many.s${rows} (k int, id int, v text, PRIMARY KEY (k, id))`);
  const prelude = `
    const { readTable, writeTable } = await import('${pathToFileURL(resolve('dist/lib/index.js'))}');
    const { makeVector, Table, Utf8, vectorFromArray } = await import('${import.meta.resolve('apache-arrow')}');
    const rows = ${rows};
    const request = { host: '${node.host}:${node.port}', keyspace: 'many', table: 's${rows}' };`;
  for (const [name, program] of Object.entries(PROGRAMS)) {
    const measured = await measure(process.execPath, ['--input-type=module', '-e', prelude + program]);
    expectEqual('the number of rows', measured.stdout.trim(), rows);
    printRow(name, rows.toLocaleString('en-US'), ...figures(measured));
  }
}
await client.shutdown();
await node.stop();
