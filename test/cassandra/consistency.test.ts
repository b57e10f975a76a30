import { expect, it } from 'vitest';
import { levelFor } from '../../lib/cassandra/consistency.ts';
import { SERVERS } from '../../lib/cassandra/servers.ts';
import { cli, flags } from '../support/cli.ts';
import { freshPath, saved, useDatabase } from '../support/database.ts';
import { standIn } from '../support/stand-in.ts';

const db = useDatabase();
const columns = ['id', 'a', 'b'].map((name) => ({ name }));

function level(factors, a, b, server = SERVERS.cassandra) {
  const table = { keyspace: 's', name: 't', columns, replication: { class: 'NetworkTopologyStrategy', ...factors } };
  const options = { consistency: 'ONE', column_consistency: { a, b } };
  return levelFor({ server, localDc: 'here' }, 'write', table, columns, options);
}

it.each([
  [{ here: '3' }, 'LOCAL_QUORUM', 'QUORUM', 'QUORUM'],
  [{ here: '3' }, 'THREE', 'QUORUM', 'THREE'],
  [{ here: '7' }, 'THREE', 'QUORUM', 'QUORUM'],
  [{ here: '3', there: '3' }, 'LOCAL_ONE', 'QUORUM', 'QUORUM'],
  [{ here: '3', there: '3' }, 'LOCAL_ONE', 'TWO', 'LOCAL_QUORUM'],
  [{ here: '3', there: '3' }, 'LOCAL_QUORUM', 'QUORUM', 'EACH_QUORUM'],
  [{ here: '1', there: '3' }, 'EACH_QUORUM', 'ALL', 'ALL'],
])('with %j, %s and %s are satisfied by %s', (factors, a, b, expected) => {
  expect(level(factors, a, b)).toBe(expected);
});

it('refuses levels that no one level satisfies', () => {
  expect(() => level({ here: '2' }, 'THREE', 'ONE')).toThrow('satisfies ONE, THREE with the 2 replicas of s.t');
  expect(() => level({ here: '3' }, 'ALL', 'ONE', SERVERS.keyspaces)).toThrow('Amazon Keyspaces can write at');
});

it('sends each statement at the level of its columns', async () => {
  const table = await db.table('(id int PRIMARY KEY, a int, b int)');
  using server = await standIn(db.address);
  const options = { ...server.address, consistency: 'ONE', column_consistency: 'a=all' };
  const levelsOf = (pattern) => [
    ...new Set(server.requests.filter(({ cql, level }) => level && pattern.test(cql)).map(({ level }) => level)),
  ];
  await db.import(table, saved('in', { 'a.csv': 'id,a\n1,1\n', 'b.csv': 'id,b\n2,2\n' }), options);
  expect([levelsOf(/^INSERT.*"a"/), levelsOf(/^INSERT.*"b"/)]).toEqual([['ALL'], ['ONE']]);
  await db.export(table, options);
  await db.export(table, { ...options, columns: 'id,b' });
  expect([levelsOf(/^SELECT "id", "a"/), levelsOf(/^SELECT "id", "b"/)]).toEqual([['ALL'], ['ONE']]);
});

it.each([
  ['x=ALL', 'has no column "x"'],
  ['a=MOST', 'choose from ONE'],
  ['a=TWO', 'with the 1 replicas'],
])('refuses --column-consistency %s', async (column_consistency, message) => {
  const table = await db.table('(id int PRIMARY KEY, a int)');
  const { code, stderr } = await cli([
    'export',
    ...flags(db.request(table, { output: freshPath(), column_consistency })),
  ]);
  expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
});
