import { existsSync, globSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { derivedPages } from '../../scripts/docs.ts';
import { run } from '../harness/machine.ts';
import { CLI } from '../support/cli.ts';
import { numbered, saved, useDatabase } from '../support/database.ts';
import { freshBucket } from '../support/files.ts';

const db = useDatabase();
const pages = ['README.md', ...globSync('docs/*.md')].map((path) => [path, readFileSync(path, 'utf8')]);
const withCommands = pages
  .map(([path, text]) => [path, text.match(/^ringferry .*--.*$|^ringferry status.*$/gm)])
  .filter(([, commands]) => commands);

it.each(withCommands)('the commands in %s run', async (_path, commands) => {
  const definition = '(id int PRIMARY KEY, total int)';
  const [orders, copy] = [
    await db.table(
      definition,
      numbered(5, (id) => ({ total: 60 * id })),
    ),
    await db.table(definition),
  ];
  const cwd = saved('here', { 'orders.csv': 'id,total\n7,120\n', 'incoming/a.csv': 'id,total\n8,5\n' });
  const script = commands
    .join('\n')
    .replaceAll(
      '--host db1 --keyspace shop',
      `--host ${db.address.host} --port ${db.address.port} --keyspace ${db.keyspace}`,
    )
    .replaceAll('--table orders_copy', `--table ${copy}`)
    .replaceAll('--table orders', `--table ${orders}`)
    .replaceAll('s3://lake', await freshBucket());
  const { stdout } = await run('bash', ['-ec', `ringferry() { node "$0" "$@"; echo "<ran>"; }\n${script}`, CLI], {
    cwd,
  });
  expect(stdout.match(/<ran>/g)).toHaveLength(commands.length);
});

it.each(Object.entries(derivedPages()))('%s is as "npm run docs" writes it', (path, content) => {
  expect(readFileSync(path, 'utf8')).toBe(content);
});

it.each(pages)('the links in %s lead somewhere', (path, text) => {
  const broken = [...text.matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)].filter(([, file, anchor]) => {
    const target = file ? join(dirname(path), file) : path;
    const heading = new RegExp(`^#+ \\W?${anchor.replaceAll('-', ',?.')}\\W?$`, 'im');
    return !existsSync(target) || (anchor && !heading.test(readFileSync(target, 'utf8')));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});
