// The functions' handlers, called as the state machine calls them, at sizes and limits that the emulator does not have.

import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { JobState } from '../../lib/engine/job-state.ts';
import { backupKeyspace } from '../../lib/index.ts';
import { finish, plan } from '../../lib/runners/aws/lambda-steps.ts';
import { CONFIG_VARIABLE } from '../../lib/runners/aws/stack-config.ts';
import { openStore } from '../../lib/storage/location.ts';
import { freshPath, useDatabase } from '../support/database.ts';
import { freshBucket } from '../support/files.ts';

const db = useDatabase();
const state = freshPath();
const invocation = { getRemainingTimeInMillis: () => 900_000 };

async function planCount(options, account = undefined) {
  const connections = { main: { host: [db.address.host], port: db.address.port } };
  process.env[CONFIG_VARIABLE] = JSON.stringify({ state, connections, readable: [], writable: [], watched: [] });
  const request = { keyspace: db.keyspace, table: await db.table('(id int PRIMARY KEY)'), ...options };
  return plan({ input: { kind: 'count', request }, execution: options.job_id, account }, invocation);
}

it.each([
  [10, 6, [expect.stringContaining('This account runs 10 functions at once')]],
  [1000, 16, []],
])('in an account that runs %i functions at once, a job gets %i workers', async (limit, workers, warnings) => {
  const job_id = `limit-${limit}`;
  const order = await planCount({ job_id }, { AccountLimit: { ConcurrentExecutions: limit } });
  expect(order.max_workers).toBe(workers);
  expect((await new JobState(await openStore(state), job_id).plan()).warnings).toEqual(warnings);
});

it('hands a map no more units than its output has room for, and the next map the rest', async () => {
  const folder = join(state, 'jobs', 'large');
  const listed = () => JSON.parse(readFileSync(join(folder, 'work-list.json'), 'utf8')).map(({ unit }) => unit);
  const order = await planCount({ job_id: 'large', splits: 90_000 });
  const first = listed();
  expect(JSON.stringify(first.map(() => ({}))).length).toBeLessThan(256 * 1024);
  mkdirSync(join(folder, 'done'));
  for (const unit of first) writeFileSync(join(folder, 'done', `${unit}-0-0.json`), '');
  expect(await finish(order, invocation)).toMatchObject({ state: 'work', left: 0 });
  expect(new Set([...first, ...listed()]).size).toBe(90_000);
});

it('creates nothing for a connection that may not, and exports no table that is not allowed', async () => {
  const [first, second] = [await db.table('(id int PRIMARY KEY)'), await db.table('(id int PRIMARY KEY)')];
  const bucket = await freshBucket();
  await backupKeyspace(db.request(undefined, { tables: first, output: `${bucket}/backup` }));
  async function refusal(kind, request, connection = {}) {
    const connections = { main: { host: [db.address.host], port: db.address.port, ...connection } };
    process.env[CONFIG_VARIABLE] = JSON.stringify({
      state,
      connections,
      readable: [bucket],
      writable: [bucket],
      watched: [],
    });
    return (await plan({ input: { kind, request: { keyspace: db.keyspace, ...request } }, execution: '' }, invocation))
      .error?.message;
  }
  const restoring = { keyspace: 'never_made', input: `${bucket}/backup` };
  const one = { allow: [`${db.keyspace}.${first}`], create_tables: true };
  expect(await refusal('restore', restoring)).toContain('createTables');
  expect(
    await refusal('import', { table: 'never_made', input: `${bucket}/backup/${first}`, create_table: true }),
  ).toContain('createTables');
  expect(await refusal('restore', restoring, one)).toContain('may not use "never_made.');
  expect(await refusal('export', { tables: [first, second], output: `${bucket}/out` }, one)).toContain(
    `may not use "${db.keyspace}.${second}"`,
  );
});
