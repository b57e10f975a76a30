import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { connect } from '../../lib/cassandra/connect.ts';
import { failureOf } from '../../lib/cassandra/failures.ts';
import { readFrame } from '../../lib/cassandra/frames.ts';
import { Pipeline } from '../../lib/cassandra/pipeline.ts';
import { cellAt, indexCells } from '../../lib/model/cells.ts';
import { useDatabase } from '../support/database.ts';
import { upTo } from '../support/files.ts';
import { cqlProxy } from '../support/proxies.ts';

const db = useDatabase();
const valueFor = (id) => Buffer.alloc(id % 10 === 0 ? 100_000 + id : id, id);

function read(cluster, table, id) {
  const parameters = { values: [Buffer.of(0, 0, id >> 8, id)], consistency: 'ONE', pageSize: 1 };
  const cql = `SELECT v FROM ${db.keyspace}.${table} WHERE id = ?`;
  return cluster.send([cql], [], ([statement]) => readFrame(statement, parameters));
}

it("gives each request its own reply, large or small, among the driver's own requests", async () => {
  const table = await db.table(
    '(id int PRIMARY KEY, v blob)',
    upTo(300).map((id) => ({ id, v: valueFor(id) })),
  );
  await read(db.cluster, table, 0);
  const replies = await Promise.all(
    upTo(300).map(async (id) => {
      const [page, [{ key }]] = await Promise.all([
        read(db.cluster, table, id),
        db.cluster.query('SELECT key FROM system.local'),
      ]);
      return key === 'local' && cellAt(indexCells(page), 0, 0).equals(valueFor(id));
    }),
  );
  expect(replies).toEqual(Array(300).fill(true));
});

it('fails the requests on a broken connection as unanswered, and then connects again', async () => {
  const table = await db.table('(id int PRIMARY KEY, v blob)', [{ id: 1, v: valueFor(1) }]);
  using proxy = await cqlProxy([db.address]);
  const cluster = await connect({ host: [db.address.host], port: proxy.port });
  await read(cluster, table, 1);
  const lost = upTo(5).map(() => read(cluster, table, 1).catch(failureOf));
  proxy.cutAll();
  expect(await Promise.all(lost)).toEqual(Array(5).fill('unanswered'));
  await expect.poll(async () => (await read(cluster, table, 1)).rows, { timeout: 30_000 }).toBe(1);
  await cluster.close();
});

it.each([0, 10, 1500])('lets a process end that closes %d ms after its connection broke', async (millis) => {
  using proxy = await cqlProxy([db.address]);
  const script = `
    import { setTimeout as sleep } from 'node:timers/promises';
    import { connect } from './lib/cassandra/connect.ts';
    const cluster = await connect(${JSON.stringify({ host: [db.address.host], port: proxy.port })});
    console.log('connected');
    for await (const _ of process.stdin);
    await sleep(${millis});
    await cluster.close();
    await cluster.query('SELECT key FROM system.local').catch(() => {});`;
  const child = spawn(process.execPath, ['--input-type=module', '--eval', script], { timeout: 40_000 });
  await once(child.stdout, 'data');
  proxy.cutAll();
  child.stdin.end();
  expect(await once(child, 'exit')).toEqual([0, null]);
});

/** A pipeline whose replies are their bodies, as text. */
function bare(timeoutMillis = undefined) {
  const link = {
    address: 'db1:9042',
    written: [],
    drops: 0,
    write: (bytes) => link.written.push(Buffer.from(bytes)),
    parse: ({ bodyLength }, bytes, offset) => bytes.toString('latin1', offset, offset + bodyLength),
    drop: () => link.drops++,
  };
  return { link, pipeline: new Pipeline(link, timeoutMillis) };
}

it('puts a reply together wherever the reads of the socket cut it', async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(fc.string({ minLength: 1 }), { minLength: 1 }), async (parts) => {
      const { link, pipeline } = bare();
      const reply = pipeline.send(Buffer.alloc(9));
      await new Promise(process.nextTick);
      const header = { streamId: link.written[0].readInt16BE(2), bodyLength: parts.join('').length };
      for (const [index, part] of parts.entries()) {
        const [before, after] = [index === 0 ? 'header' : '', index === parts.length - 1 ? 'next frame' : ''];
        pipeline.receive({ header, chunk: Buffer.from(before + part + after), offset: before.length });
      }
      expect(await reply).toBe(parts.join(''));
      pipeline.close();
    }),
  );
});

it('gives up a silent node, but not an idle connection', async () => {
  const { link, pipeline } = bare(40);
  await sleep(100);
  expect(link.drops).toBe(0);
  const error = await pipeline.send(Buffer.alloc(9)).catch((reason) => reason);
  expect([error.message, failureOf(error), link.drops]).toEqual([
    'db1:9042 did not reply within 0.04 s',
    'unanswered',
    1,
  ]);
  expect(await pipeline.send(Buffer.alloc(9)).catch(failureOf)).toBe('unavailable');
});
