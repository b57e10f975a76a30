// A record that could not be split into fields can be mended in its rejects file.
import { globSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { saved, useDatabase } from '../support/database.ts';

const db = useDatabase();
const DEFINITION = '(id int PRIMARY KEY, day int, price double, v text)';
const fileIn = (rejects) => globSync(`${rejects}/*`)[0];
const about = (rejects) => JSON.parse(readFileSync(fileIn(rejects), 'utf8'))._ringferry;
const mend = (rejects, from, to) =>
  writeFileSync(fileIn(rejects), readFileSync(fileIn(rejects), 'utf8').replace(from, to));

it.each([
  ['a field too many', 'a.csv', 'id;price;v\n1;1.234;a;b \n', '1;1.234;a;b ', ['a;b ', 'ab']],
  ['a field too few', 'a.tsv', 'id\tprice\tv\n1\t1.234\n\n', '1\t1.234', ['1.234', '1.234\\tab']],
  [
    'broken JSON',
    'a.jsonl',
    '{"id": 1, "price": "1.234", "v": ab}\n',
    '{"id": 1, "price": "1.234", "v": ab}',
    [' ab', ' \\"ab\\"'],
  ],
  [
    'a byte that is not UTF-8',
    'a.csv',
    Buffer.from('id;price;v\n1;1.234;a\xe9\n', 'latin1'),
    '1;1.234;a\ufffd',
    ['\ufffd', 'b'],
  ],
])(
  'keeps %s through any number of rounds, and reads it as its source once it is mended',
  async (_name, name, content, record, fix) => {
    const table = await db.table(DEFINITION);
    let { rejects } = await db.load(table, saved('in', { [`day=7/${name}`]: content }), {
      max_errors: 1,
      decimal_mark: 'comma',
    });
    for (const _round of [2, 3]) {
      ({ rejects } = await db.load(table, rejects, { max_errors: 1 }));
      expect(about(rejects).record).toBe(record);
    }
    mend(rejects, ...fix);
    await db.load(table, rejects);
    expect(await db.rows(table)).toEqual([{ id: 1, day: 7, price: 1234, v: 'ab' }]);
  },
);

it('keeps the text of a record that an earlier release saved, and takes fields written beside it', async () => {
  const table = await db.table(DEFINITION);
  const old = saved('old', { 'r.jsonl': '{"_ringferry":{"format_version":1,"record":"1,a,b"}}\n' });
  const { rejects } = await db.load(table, old, { max_errors: 1 });
  expect(about(rejects)).toMatchObject({ record: '1,a,b', reason: expect.stringContaining('write its fields beside') });
  mend(rejects, '{', '{"id":1,"v":"a,b",');
  await db.load(table, rejects);
  expect(await db.rows(table, 'id, v')).toEqual([{ id: 1, v: 'a,b' }]);
});
