// Runs the commands of a page in order, in one shell, against a keyspace that stands in for `shop`.
import { randomBytes } from 'node:crypto';
import { readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { importFiles } from '../../lib/index.ts';
import { createKeyspace } from '../harness/cql.ts';
import { CLI, start } from '../support/cli.ts';
import { saved } from '../support/database.ts';
import { freshBucket, upTo } from '../support/files.ts';

const END = '<end of command>';
const NODE_FOLDER = '/var/lib/cassandra';
const CUSTOMERS = ['Ada', 'Bo', 'Cy', 'Dee'];

/** A `console` block shows each command with its output. Of a `sh` block, the commands that need no stack are run. */
export function commandsIn(text) {
  return [...text.matchAll(/^```(console|sh)\n(.*?)^```/gms)].flatMap(({ 1: kind, 2: block, index }) => {
    const pattern = kind === 'sh' ? /^(ringferry (?!.*--stack).*)\n/gm : /^\$ (.*)\n((?:(?!\$ ).*\n)*)/gm;
    return [...block.matchAll(pattern)].map(({ 1: command, 2: output, index: within }) => ({
      command,
      output,
      at: index + `\`\`\`${kind}\n$ ${command}\n`.length + within,
    }));
  });
}

/** Without what differs from run to run. */
export const settled = (output) =>
  output
    .replace(/\d{8}-\d{6}-[0-9a-f]{4}|\b[0-9a-f]{12}\b|\d{4}-\d\d-\d\dT[\d:.]+Z/g, '<id>')
    .replace(/[\d.]+ (s|[kM]?B)\b|\d+ (units?|files?|segments?)\b|holds \d+|\$[\d.]+/g, '<amount>');

async function fillShop(db, keyspace, rows, options) {
  await createKeyspace(db.client, keyspace, 1);
  for (const table of ['orders', 'orders_copy'])
    await db.run(`CREATE TABLE ${keyspace}.${table} (id int PRIMARY KEY, customer text, placed date, total decimal)`);
  if (options) await db.run(`ALTER TABLE ${keyspace}.orders WITH ${options}`);
  const lines = upTo(rows).map((id) => `${id},${CUSTOMERS[id % 4]},2026-03-${10 + (id % 20)},${(id * 7) % 200}.50\n`);
  const input = saved('orders.csv', `id,customer,placed,total\n${lines.join('')}`);
  await importFiles(db.request('orders', { keyspace, input }));
}

/** Gives each command's exit code, and its output as a terminal is left showing it. */
export async function runCommands(db, commands, rows, options = '') {
  // As long as "shop", so that columns line up.
  const keyspace = `x${randomBytes(2).toString('hex').slice(1)}`;
  const host = `${db.address.host}:${db.address.port}`;
  const { folder } = db.nodes[0];
  const bucket = await freshBucket();
  const cwd = realpathSync(saved('here', { 'orders.csv': 'id,total\n7,120\n', 'incoming/a.csv': 'id,total\n8,5\n' }));
  const aimed = (command) =>
    command
      .replaceAll('db1', host)
      .replaceAll(NODE_FOLDER, folder)
      .replace(/^nodetool/, `${folder}/nodetool`)
      .replace(/\bshop(?![a-z])/g, keyspace)
      .replaceAll('s3://lake', bucket);
  const script = commands.map((command) => `${aimed(command)}\necho "${END}$?"`).join('\n');
  try {
    await fillShop(db, keyspace, rows, options);
    const prelude = 'exec 2>&1; export LC_ALL=C; NODE=$0; CLI=$1; ringferry() { "$NODE" "$CLI" "$@"; }';
    const { stdout } = await start('bash', ['-c', `${prelude}\n${script}`, process.execPath, CLI], { cwd }).ended;
    const shown = stdout
      .replaceAll(host, 'db1')
      .replaceAll(folder, NODE_FOLDER)
      .replaceAll(bucket, 's3://lake')
      .replaceAll(cwd, '/data')
      .replace(new RegExp(`\\b${keyspace}(?![0-9a-z])`, 'g'), 'shop')
      .replace(/^(\d+% of the .*|[\d,]+ rows?( \| .*)?)\n/gm, '');
    return [...shown.matchAll(new RegExp(`(.*?)${END}(\\d+)\\n`, 'gs'))].map(([, output, code]) => ({
      output,
      code: Number(code),
    }));
  } finally {
    for (const name of [keyspace, `${keyspace}_copy`]) await db.run(`DROP KEYSPACE IF EXISTS ${name}`);
  }
}

/** The commands of a page that fail or print something else. With WRITE_OUTPUTS=1, the page gets the output of this run. */
export async function wrongCommands(db, path, rows, options = '') {
  const text = readFileSync(path, 'utf8');
  const commands = commandsIn(text);
  const results = await runCommands(
    db,
    commands.map(({ command }) => command),
    rows,
    options,
  );
  const wrong = commands
    .map((each, index) => ({ ...each, got: results[index] }))
    .filter(({ output, got }) => (output === undefined ? got.code !== 0 : settled(output) !== settled(got.output)));
  if (process.env.WRITE_OUTPUTS) {
    const shown = wrong.filter(({ output }) => output !== undefined);
    writeFileSync(
      path,
      shown.reduceRight(
        (page, { at, output, got }) => page.slice(0, at) + got.output + page.slice(at + output.length),
        text,
      ),
    );
  }
  return wrong;
}
