import { join } from 'node:path';
import { CompressionType, compressionRegistry } from 'apache-arrow';
import { expect, it } from 'vitest';
import { run } from '../harness/machine.ts';
import { useDatabase } from '../support/database.ts';
import { python } from '../support/python.ts';

const db = useDatabase();

const PROGRAM = `
import v8 from 'node:v8';
import { syncBuiltinESMExports } from 'node:module';
const flags = [];
v8.setFlagsFromString = (flag) => flags.push(flag);
syncBuiltinESMExports();
const names = (object) => Reflect.ownKeys(object).filter((name) => typeof name === 'string');
const look = () => ({
  flags: [...flags],
  globals: names(globalThis),
  prototypes: [Object, Array, Error, Promise, Buffer, BigInt].map((each) => names(each.prototype)),
  listeners: process.eventNames().map((name) => [String(name), process.listenerCount(name)]),
  env: { ...process.env },
  stackTraceLimit: Error.stackTraceLimit,
});
const before = look();
const { countRows } = await import('ringferry');
const imported = look();
await countRows(JSON.parse(process.argv[1]));
console.log(JSON.stringify({ before, imported, flags }));
`;

it('importing the library changes nothing, and its calling thread sets no flag of V8', async () => {
  const rows = Array.from({ length: 60 }, (_, id) => ({ id, v: 'x'.repeat(100_000) }));
  const table = await db.table('(id int, v text, PRIMARY KEY (id))', rows);
  const request = JSON.stringify(db.request(table, { where: "v <> ''" }));
  const { stdout } = await run(process.execPath, ['--input-type=module', '--eval', PROGRAM, request]);
  const { before, imported, flags } = JSON.parse(stdout);
  expect(imported).toEqual(before);
  expect(flags).toEqual([]);
});

it("reading a compressed Arrow file leaves Arrow's registry of codecs empty", async () => {
  const { folder } = await python(
    "import pyarrow as pa, pyarrow.feather as f; f.write_feather(pa.table({'id': range(1000)}), 'a.feather', 'lz4')",
  );
  const path = join(folder, 'a.feather');
  expect(await db.load(await db.table('(id int PRIMARY KEY)'), path)).toMatchObject({ written: 1000 });
  expect(compressionRegistry.get(CompressionType.LZ4_FRAME)).toBeNull();
});
