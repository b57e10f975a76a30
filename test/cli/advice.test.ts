// For each kind of failure: takes the command or the option that is printed, runs it, and looks at the table.
import { globSync, readFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { exportRequest } from '../../lib/jobs/export/options.ts';
import { importRequest } from '../../lib/jobs/import/options.ts';
import { admitRequest } from '../../lib/runners/aws/trust.ts';
import { scratchFolder } from '../harness/machine.ts';
import { CLI, cli, flags, printedCommands, start } from '../support/cli.ts';
import { freshPath, numbered, saved, useDatabase } from '../support/database.ts';
import { rowsAt, upTo } from '../support/files.ts';

const db = useDatabase();
const DEFINITION = '(id int PRIMARY KEY, v int)';
const BAD = 'id,v\n1,1\n2,NULL\n3,3\n';
const sorted = async (table, columns = 'id, v') => (await db.rows(table, columns)).sort((a, b) => a.id - b.id);
const values = async (table) => (await sorted(table)).map((row) => row.v);
const edit = (path, from, to) => writeFileSync(path, readFileSync(path, 'utf8').replace(from, to));

async function failing(kind, table, options, run = {}) {
  const { code, stderr } = await cli([kind, ...flags(db.request(table, options))], run);
  expect(code, stderr).toBe(1);
  return { stderr, ...printedCommands(stderr, run) };
}

it('a bad row: the file is fixed', async () => {
  const [table, input] = [await db.table(DEFINITION), saved("it's `v`\t.csv", BAD)];
  const { anew, resume } = await failing('import', table, { input, job_id: 'fixed', mapping: { v: 'v' } });
  edit(input, 'NULL', '2');
  const refused = await resume();
  expect([refused.code, (await printedCommands(refused.stderr).anew()).code, await values(table)]).toEqual([
    2,
    0,
    [1, 2, 3],
  ]);
  expect((await anew()).code).toBe(0);
});

it.each([
  ['a file', () => [saved('a.csv', BAD), {}]],
  ['standard input', () => ['-', { input: BAD }]],
])('a bad row in %s: the option that is advised', async (_name, source) => {
  const [table, [input, run]] = [await db.table(DEFINITION), source()];
  const { stderr, anew } = await failing('import', table, { input }, run);
  const [, option] = /if it means null, set (--\S+)\./.exec(stderr);
  expect([(await anew(`${option} NULL`)).code, await values(table)]).toEqual([0, [1, null, 3]]);
});

it('a bad row: set aside, fixed there, and loaded with every option that it needs', async () => {
  const table = await db.table(DEFINITION, [{ id: 4, v: 4 }]);
  const input = saved('a.csv', 'key;note;v;gone;at\n1;a;1;n;1700000000\n2;b;two;n;1700000000\n3;c;;3;n;1700000000\n');
  const options = { mapping: 'key=id', ignore_columns: 'note', delete_flag_column: 'gone', delete_flag_value: 'y' };
  const times = {
    ttl: 9000,
    writetime_column: 'at',
    epoch_unit: 's',
    rejects: saved('old', { 'old.jsonl': '{"key":9}' }),
  };
  const { stdout, code } = await (await failing('import', table, { input, ...options, ...times })).resume();
  expect(code).toBe(3);
  const [rejects] = globSync(`${times.rejects}/rejects-*`);
  edit(rejects, '"v":"two"', '"v":2');
  edit(rejects, 'c;;3', 'c;3');
  expect([(await printedCommands(stdout).anew()).code, await values(table)]).toEqual([0, [1, 2, 3, 4]]);
  const cells = await db.run(`SELECT writetime(v) AS at, ttl(v) AS left FROM ${table} WHERE id IN (2, 3)`);
  expect(cells.map(({ at, left }) => [String(at), left > 8000])).toEqual(Array(2).fill(['1700000000000000', true]));
});

it("lets a stack read a job's rejects, and nothing else of its state", () => {
  const config = {
    state: 's3://b/_ringferry',
    readable: ['s3://b'],
    writable: ['s3://b'],
    watched: [],
    connections: { main: {} },
  };
  const options = { ...importRequest.shape, ...exportRequest.shape };
  const admit = (places) => () => admitRequest(options, { keyspace: 'k', table: 't', ...places }, config);
  expect(admit({ input: 's3://b/_ringferry/jobs/j/rejects' })).not.toThrow();
  expect(admit({ input: 's3://b/_ringferry/jobs/j' })).toThrow('job state');
  expect(admit({ output: 's3://b/_ringferry/jobs/j/rejects' })).toThrow('job state');
});

it('a bad row among counters that are added: no command that would add twice', async () => {
  const table = await db.table('(id int PRIMARY KEY, v counter)');
  const { anew, resume } = await failing('import', table, { input: saved('a.csv', BAD), counters: 'add' });
  expect([anew, (await resume()).code, await values(table)]).toEqual([undefined, 3, [1, 3]]);
});

it('a truncated file: only a new job', async () => {
  const table = await db.table(DEFINITION);
  const whole = gzipSync(
    `id\n${upTo(3)
      .map((id) => `${id}${' '.repeat(400_000)}\n`)
      .join('')}`,
  );
  const input = saved('a.csv.gz', whole.subarray(0, -20));
  const { anew, resume } = await failing('import', table, { input });
  writeFileSync(input, whole);
  expect([resume, (await anew()).code, (await sorted(table)).length]).toEqual([undefined, 0, 3]);
});

it('a value that an export cannot hold: either way', async () => {
  const table = await db.table(DEFINITION, [{ id: 1, v: Buffer.alloc(0) }]);
  const [nulls, exact, copy] = [freshPath(), freshPath(), await db.table(DEFINITION)];
  const { stderr, anew, resume } = await failing('export', table, { output: nulls });
  expect((await anew(`--output ${exact} ${/--types exact/.exec(stderr)}`)).code).toBe(0);
  await db.load(copy, exact);
  expect(await db.bytes(copy)).toEqual(await db.bytes(table));
  expect([(await resume()).code, await rowsAt(nulls)]).toEqual([3, [{ id: 1, v: null }]]);
});

it('a file that is too large', async () => {
  const table = await db.table(
    '(id int PRIMARY KEY, v text)',
    numbered(300, () => ({ v: 'x'.repeat(1000) })),
  );
  const output = freshPath();
  const args = ['export', ...flags(db.request(table, { output, compression: 'none', format: 'csv', splits: 1 }))];
  const limited = ['-c', 'ulimit -f 100; exec "$@"', 'bash', process.execPath, CLI, ...args];
  const { stderr } = await start('bash', limited, { env: { NODE_COMPILE_CACHE: scratchFolder() } }).ended;
  expect(stderr).toMatch(/EFBIG.*`?ulimit -f`? allows/);
  expect((await printedCommands(stderr).resume()).stdout).toContain('Exported 300 rows');
});

it('a counter table that was exported with cell times', async () => {
  const definition = '(id int PRIMARY KEY, v counter)';
  const [table, copy] = [await db.table(definition), await db.table(definition)];
  await db.run(`UPDATE ${table} SET v = v + 5 WHERE id = 1`);
  const { output } = await db.steps('export', table, { output: freshPath(), cell_times: true });
  await expect(db.load(copy, output, { counters: 'set', cell_times: true })).rejects.toThrow('Drop it');
  await db.load(copy, output, { counters: 'set' });
  expect(await values(copy)).toEqual([5]);
});

it('says which secrets a printed command lacks', async () => {
  const login = { username: 'ferry', password: 'not-to-be-shown' };
  const { stderr } = await failing('import', await db.table(DEFINITION), { input: saved('a.csv', BAD), ...login });
  expect([stderr.includes(login.password), stderr.trim().split('\n').at(-1)]).toEqual([
    false,
    'Give --password again.',
  ]);
});
