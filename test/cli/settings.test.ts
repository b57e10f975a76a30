import { join } from 'node:path';
import { afterEach, expect, it, vi } from 'vitest';
import { withSavedSettings } from '../../lib/cli/settings/saved.ts';
import { cli, printedCommands } from '../support/cli.ts';
import { numbered, saved, useDatabase } from '../support/database.ts';

const db = useDatabase();
const configOf = (profiles) => saved('config.json', JSON.stringify({ profiles }));
const settled = (flags, command = 'count') => withSavedSettings(command, flags).request;

afterEach(() => vi.unstubAllEnvs());

it('connects by variables, by a profile and by a cqlshrc', async () => {
  const table = `${db.keyspace}.${await db.table('(id int PRIMARY KEY)', numbered(3))}`;
  const { host, port } = db.address;
  const HOME = saved('home', {
    '.config/ringferry/config.json': JSON.stringify({ profiles: { prod: db.address } }),
    '.cassandra/cqlshrc': `[connection]\nhostname = ${host}\nport = ${port}\n`,
  });
  const count = (args, env = {}) =>
    cli(['count', '-t', table, ...args], { env: { HOME, XDG_CONFIG_HOME: '', ...env } });
  const results = await Promise.all([
    count([], { RINGFERRY_HOST: host, RINGFERRY_PORT: port }),
    count(['--profile', 'prod']),
    count([], { RINGFERRY_PROFILE: 'prod' }),
    count(['--cqlshrc']),
  ]);
  expect(results.map(({ stdout }) => stdout)).toEqual(Array(4).fill('3\n'));
});

it('takes flags, then variables, then the profile', () => {
  const config = configOf({
    a: { host: 'file', port: 1, local_dc: 'file', username: 'u', password: 'file', ssl_ca_cert: 'ca.pem' },
  });
  vi.stubEnv('RINGFERRY_HOST', 'variable');
  vi.stubEnv('RINGFERRY_PORT', '2');
  vi.stubEnv('RINGFERRY_PASSWORD', 'variable');
  expect(settled({ config, profile: 'a', host: 'flag' })).toEqual({
    host: 'flag',
    port: 2,
    local_dc: 'file',
    username: 'u',
    password: 'variable',
    ssl_ca_cert: join(config, '../ca.pem'),
  });
  expect(settled({ config, profile: 'a', stack: 'ferry' })).toEqual({ stack: 'ferry' });
  expect(settled({ config, profile: 'a', username: 'other' })).not.toHaveProperty('password');
  expect(Object.keys(settled({ config, profile: 'a' }, 'resume')).sort()).toEqual(['password', 'ssl_ca_cert']);
  expect(settled({ config, profile: 'a' }, 'status')).toEqual({});
});

it('reads a cqlshrc as Python does, with its file of credentials', () => {
  const folder = saved('cassandra', {
    cqlshrc: '; a comment\r\n[connection]\r\nHostname: db1\r\n;port = 1\r\n[ssl]\r\ncertfile = /ca.pem\r\n',
    credentials: '[PlainTextAuthProvider]\nusername = ferry\npassword = a#b ;c=%d\n',
  });
  const cqlshrc = join(folder, 'cqlshrc');
  expect(settled({ cqlshrc })).toEqual({ host: ['db1'], username: 'ferry', password: 'a#b ;c=%d' });
  expect(settled({ cqlshrc, ssl_enabled: true })).toMatchObject({ ssl_ca_cert: '/ca.pem' });
});

it.each([
  [{ config: configOf({ prod: {} }), profile: 'prud' }, /Did you mean "prod"/],
  [{ config: configOf({ a: { hots: 'x' } }), profile: 'a' }, /Unknown option "hots". Did you mean host/],
  [{ config: saved('config.json', '{"password": s3cret}'), profile: 'a' }, /^(?!.*s3cret).*is not JSON/],
  [{ config: '/no/such.json', profile: 'a' }, /Cannot read the settings/],
  [{ cqlshrc: saved('cqlshrc', '[auth_provider]\nclassname = Kerberos\n') }, /logs in with "Kerberos"/],
])('refuses settings that are wrong: %#', (flags, message) => {
  expect(() => settled(flags)).toThrow(message);
});

it('advises commands that keep the profile', async () => {
  const table = await db.table('(id int PRIMARY KEY)');
  const config = configOf({ a: { ...db.address, state: 'state' } });
  const input = saved('a.csv', 'id\n1\nx\n');
  const { stderr } = await cli([
    'import',
    '--config',
    config,
    '--profile',
    'a',
    '-k',
    db.keyspace,
    '-t',
    table,
    '--input',
    input,
  ]);
  expect(stderr).toContain('--profile a');
  expect((await printedCommands(stderr).resume()).code).toBe(3);
  expect(await db.rows(table)).toEqual([{ id: 1 }]);
});
