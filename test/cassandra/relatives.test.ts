// Astra and ScyllaDB, as far as a real Cassandra node behind their rules stands in for them. Keyspaces is in other-nodes.test.ts.
import { expect, it } from 'vitest';
import { countRows } from '../../lib/index.ts';
import { numbered, saved, useDatabase } from '../support/database.ts';
import { astra, scylladb } from '../support/relatives.ts';
import { errors, standIn } from '../support/stand-in.ts';
import { runMainCommands } from './main-commands.ts';

const db = useDatabase();

it("runs the main commands under Astra's rules", async () => {
  using server = await standIn(db.address, astra());
  await runMainCommands(db, { ...server.address, server: 'astra' });
});

it("runs them under ScyllaDB's rate limit, and keeps its scans out of the cache", async () => {
  using server = await standIn(db.address, scylladb());
  const { table } = await runMainCommands(db, server.address);
  const scans = server.requests.filter(({ cql }) => cql.includes(') > ?'));
  expect(new Set(scans.map(({ cql }) => cql.endsWith(' BYPASS CACHE')))).toEqual(new Set([true]));
  expect((await countRows(db.request(table, { ...server.address, where: 'k = 1' }))).rows).toBe(40);
});

it('does not add to a counter again after a rate limit, since a replica may have applied it', async () => {
  using server = await standIn(db.address, { refuse: ({ kind }) => kind === 'execute' && errors.rateLimited() });
  const table = await db.table('(id int PRIMARY KEY, n counter)');
  const adding = db.import(table, saved('a.csv', 'id,n\n1,1\n'), { ...server.address, counters: 'add' });
  await expect(adding).rejects.toThrow(/The fate of .* line 2 is unknown/);
});

it("refuses to scan where the server's tokens are not our hash", async () => {
  const table = await db.table('(id int PRIMARY KEY)', numbered(50));
  const otherHash = (cql) => cql.replace(/^SELECT token\("id"\)/, 'SELECT token(blobAsInt(0x01020304))');
  using server = await standIn(db.address, { rewrite: otherHash });
  await expect(db.export(table, server.address)).rejects.toMatchObject({
    name: 'InvalidRequestError',
    message: expect.stringMatching(/The server's token for a key of .* and Murmur3Partitioner gives/),
  });
});

it('stops a scan whose rows lie outside its range, which planning could not see', async () => {
  const table = await db.table(
    '(id int PRIMARY KEY, other int)',
    numbered(200, (id) => ({ other: id + 1000 })),
  );
  using server = await standIn(db.address, { rewrite: (cql) => cql.replace(/^SELECT "id"/, 'SELECT "other"') });
  await expect(db.export(table, { ...server.address, splits: 8, page_size: 5 })).rejects.toThrow(
    /token for a key of .* is in \(/,
  );
});
