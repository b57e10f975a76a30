// Whoever can write to an output or to job state can edit its records. No path in them may reach anything else.
import { existsSync, globSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { nextBatch } from '../../lib/jobs/import/checkpoint.ts';
import { openStore } from '../../lib/storage/location.ts';
import { freshPath, numbered, saved, useDatabase } from '../support/database.ts';
import { editRecord, freshBucket } from '../support/files.ts';
import { planSteps } from '../support/steps.ts';

const db = useDatabase();
let table: string;
beforeAll(async () => {
  table = await db.table('(id int PRIMARY KEY)', numbered(3));
});

function outputWithVictim() {
  const output = freshPath();
  const victim = join(dirname(output), 'victim.txt');
  writeFileSync(victim, 'kept');
  return { output, expectUnharmed: () => expect(readFileSync(victim, 'utf8')).toBe('kept') };
}

it.each(['../victim.txt', '_link/victim.txt'])('deletes nothing for a manifest that lists %s', async (path) => {
  const { output, expectUnharmed } = outputWithVictim();
  await db.steps('export', table, { output });
  symlinkSync('..', join(output, '_link'));
  editRecord(join(output, '_manifest.json'), (manifest) => manifest.rejects.push({ path }));
  await expect(db.steps('export', table, { output, mode: 'overwrite' })).rejects.toThrow('no file of its own folder');
  expectUnharmed();
});

it('deletes nothing outside for an edited claim', async () => {
  const { output, expectUnharmed } = outputWithVictim();
  const steps = await planSteps(db, 'export', db.request(table, { output }));
  await steps.workAll();
  const claim = { format_version: 1, run_id: steps.plan.run_id, add: [], remove: ['../victim.txt'] };
  writeFileSync(join(output, '_claim.json'), JSON.stringify(claim));
  await expect(steps.finish()).rejects.toThrow('no file of its own folder');
  expectUnharmed();
});

it('deletes nothing outside for an edited step', async () => {
  const { output, expectUnharmed } = outputWithVictim();
  const steps = await planSteps(db, 'export', db.request(table, { output, splits: 1 }));
  await steps.workAll();
  editRecord(globSync(`${steps.job.folder}/steps/*`)[0], ({ result }) => {
    result.data.upload.id = 'gone';
    result.rejects = { upload: { key: '../victim.txt', id: 'x' } };
  });
  await expect(steps.finish()).rejects.toThrow('no file of its own folder');
  expectUnharmed();
});

it("deletes nothing outside for a feed's edited commit", async () => {
  const { output, expectUnharmed } = outputWithVictim();
  await db.steps('changes', table, { output });
  const files = ['gone.parquet', '../victim.txt'].map((key) => ({ upload: { key, id: 'x' }, index: 0, sequence: 0 }));
  writeFileSync(join(output, '_commits/00000002.json'), JSON.stringify({ format_version: 1, batch: 2, files }));
  await expect(db.steps('changes', table, { output })).rejects.toThrow('no file of its own folder');
  expectUnharmed();
});

it('loads nothing from outside the input for an edited checkpoint', async () => {
  const elsewhere = await openStore(saved('private', { 'b.csv': 'id\n99\n' }));
  const options = { input: saved('in', { 'a.csv': 'id\n1\n' }), checkpoint: freshPath(), settle_seconds: 0 };
  const { job_id } = await nextBatch({ keyspace: db.keyspace, table, ...options }, 'import', {});
  const files = [await elsewhere.stat('b.csv')];
  editRecord(globSync(`${options.checkpoint}/*`)[0], ({ batch }) => {
    Object.assign(batch, { root: elsewhere.location, files });
  });
  await expect(db.steps('import', table, { job_id, ...options })).rejects.toThrow('which is not in');
});

it.each(['a folder', 'S3'])('refuses a key that leaves %s', async (place) => {
  const parent = place === 'S3' ? await freshBucket() : freshPath();
  const store = await openStore(`${parent}/inner`);
  for (const use of [
    () => store.get('../a'),
    () => store.put('a/../../a', Buffer.from('x')),
    () => store.delete(['a', '../a']),
    () => Array.fromAsync(store.list('../')),
  ])
    await expect(use()).rejects.toThrow('leads out of');
  expect(existsSync(join(parent, 'a'))).toBe(false);
});
