import { expect } from 'vitest';
import { countRows, exportChanges, verifyFiles } from '../../lib/index.ts';
import { freshPath, saved } from '../support/database.ts';
import { rowsAt, upTo } from '../support/files.ts';

/** Imports rows whose keys repeat, and then counts, exports, verifies and follows them, all with some options. */
export async function runMainCommands(db, options) {
  const table = await db.table('(k int, c int, v int, l list<int>, PRIMARY KEY (k, c))');
  // Each key's later value is the smaller, which would lose at one write time.
  const rows = upTo(600).map((index) => ({ k: index % 5, c: index % 200, v: -index, l: [index] }));
  const last = rows.slice(-200).sort((a, b) => a.k - b.k || a.c - b.c);
  const input = saved('rows.jsonl', rows.map((row) => `${JSON.stringify(row)}\n`).join(''));
  const imported = await db.import(table, input, options);
  expect(imported.written).toBe(600);

  const scanning = { ...options, page_size: 70, splits: 2, max_workers: 1 };
  const where = 'k IN (1, 2) OR v < 0';
  expect((await countRows(db.request(table, { ...scanning, where }))).rows).toBe(200);
  const { output } = await db.export(table, scanning);
  expect(await rowsAt(output, 'k, c, v, l')).toEqual(last);
  expect(await verifyFiles(db.request(table, { ...options, input: output }))).toMatchObject({
    rows: 200,
    differences: 0,
  });
  const feed = db.request(table, { ...scanning, output: freshPath() });
  expect([(await exportChanges(feed)).rows, (await exportChanges(feed)).rows]).toEqual([200, 0]);
  return { table, input, imported };
}
