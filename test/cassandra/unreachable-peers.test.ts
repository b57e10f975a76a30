// As behind NAT: the node names five peers, at addresses where nothing answers.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import net from 'node:net';
import { beforeAll, expect, it } from 'vitest';
import { cli, flags } from '../support/cli.ts';
import { numbered, saved, useDatabase } from '../support/database.ts';
import { upTo } from '../support/files.ts';
import { standIn } from '../support/stand-in.ts';

const db = useDatabase();
const PEERS = upTo(5).map((index) => `127.0.0.${20 + index}`);
let table: string;

beforeAll(async () => {
  table = await db.table('(id int PRIMARY KEY)', numbered(300));
  await db.run(`CREATE TABLE peers (peer inet PRIMARY KEY, rpc_address inet, data_center text, rack text,
    host_id uuid, release_version text, schema_version uuid, tokens set<text>)`);
  for (const [index, peer] of PEERS.entries()) {
    const tokens = upTo(16).map((each) => `'${BigInt(each * 5 + index - 40) * 2n ** 57n}'`);
    await db.run(`INSERT INTO peers (peer, rpc_address, data_center, rack, host_id, release_version, tokens)
      VALUES ('${peer}', '${peer}', 'datacenter1', 'rack1', ${randomUUID()}, '5.0.9', {${tokens}})`);
  }
});

/** Runs a command, and tells how many connections the silent peers got. */
async function behindNat(command, options) {
  using node = await standIn(db.address, { rewrite: (cql) => cql.replace('system.peers', `${db.keyspace}.peers`) });
  const sockets = [];
  const peers = PEERS.map((peer) =>
    net.createServer((socket) => sockets.push(socket.on('error', () => {}))).listen(node.address.port, peer),
  );
  await Promise.all(peers.map((peer) => once(peer, 'listening')));
  const result = await cli([
    command,
    '--json',
    ...flags(db.request(table, { ...node.address, max_workers: 1, ...options })),
  ]);
  for (const each of peers) each.close();
  for (const socket of sockets) socket.destroy();
  return { ...JSON.parse(result.stdout), attempts: sockets.length };
}

it('falls back to the named host after trying three peers for each connection, and warns', async () => {
  const { rows, warnings, attempts } = await behindNat('count', {});
  expect([rows, warnings]).toEqual([300, [expect.stringMatching(/do not answer .* `only_named_hosts`/)]]);
  expect(attempts).toBeLessThanOrEqual(6);
});

it.each([
  ['count', {}],
  ['import', { input: saved('a.csv', `id\n${upTo(300).join('\n')}\n`) }],
])('tries none with only_named_hosts, in %s', async (command, options) => {
  expect(await behindNat(command, { ...options, only_named_hosts: true })).toMatchObject({
    rows: 300,
    warnings: [],
    attempts: 0,
  });
});
