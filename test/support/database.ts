import { randomBytes } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, inject } from 'vitest';
import { connect } from '../../lib/cassandra/connect.ts';
import { describeTable } from '../../lib/cassandra/describe.ts';
import { exportTable, importFiles } from '../../lib/index.ts';
import { cellAt } from '../../lib/model/cells.ts';
import { RINGS, storeRange } from '../../lib/model/ring/token-range.ts';
import { scanUnit } from '../../lib/sources/cql/scan.ts';
import { wholeTable } from '../../lib/sources/query.ts';
import { cqlClient, createKeyspace, insertRows } from '../harness/cql.ts';
import { scratchFolder } from '../harness/machine.ts';
import { runSteps } from './steps.ts';

/** A path in a new folder, with nothing at it yet. */
export const freshPath = (name = 'out') => join(scratchFolder(), name);

/** A keyspace of its own for a test file: on the shared node, or on the nodes that `start` starts. */
export function useDatabase(start = undefined, { login = {}, replicas = 1 } = {}) {
  let tables = 0;
  const db = {
    keyspace: `ringferry_test_${randomBytes(4).toString('hex')}`,
    run: async (cql, values = []) => (await db.client.execute(cql, values, { prepare: values.length > 0 })).rows,
    /** Creates a table, fills it with the rows (objects by column name), and returns its name. */
    async table(definition, rows = [], batchRows = 1) {
      const table = `t${tables++}`;
      await db.run(`CREATE TABLE ${table} ${definition}`);
      if (rows.length === 0) return table;
      const names = Object.keys(rows[0]).map((name) => `"${name.replaceAll('"', '""')}"`);
      const cql = `INSERT INTO ${table} (${names}) VALUES (${names.map(() => '?')})`;
      await insertRows(db.client, cql, rows.map(Object.values), batchRows);
      return table;
    },
    request: (table, options = {}) => ({
      ...db.address,
      ...login,
      keyspace: db.keyspace,
      ...(table !== undefined && { table }),
      state: db.state,
      ...options,
    }),
    import: (table, input, options = {}, run = {}) => importFiles(db.request(table, { input, ...options }), run),
    steps: (kind, table, options = {}, millis = undefined) => runSteps(db, kind, db.request(table, options), millis),
    /** Imports in this thread, which is quicker for a small case. */
    load: (table, input, options = {}, millis = undefined) =>
      runSteps(db, 'import', db.request(table, { input, ...options }), millis),
    /** Every row as Cassandra itself renders it in JSON, sorted. */
    json: async (table, columns = '*') =>
      (await db.all(`SELECT JSON ${columns} FROM ${table}`)).map((row) => row['[json]']).sort(),
    rows: async (table, columns = '*') => (await db.json(table, columns)).map((row) => JSON.parse(row)),
    all: async (cql) => Array.fromAsync(await db.client.execute(cql)),
    /** Every cell's bytes, in token order. */
    async bytes(name) {
      const table = await describeTable(db.cluster, db.keyspace, name);
      const settings = {
        table,
        query: wholeTable(table),
        consistency: 'ONE',
        givenUp: () => false,
      };
      const pages = await Array.fromAsync(scanUnit(db.cluster, settings, storeRange(RINGS[table.partitioner])));
      return pages.flatMap(({ cells }) =>
        Array.from({ length: cells.rows }, (_, row) =>
          table.columns.map((_name, i) => cellAt(cells, row, i)?.toString('hex')),
        ),
      );
    },
    export: (table, options = {}, run = {}) => exportTable(db.request(table, { output: freshPath(), ...options }), run),
  };

  beforeAll(async () => {
    db.nodes = start ? [await start()].flat() : [];
    const { host, port } = db.nodes[0] ?? inject('cassandra');
    db.address = { host, port };
    db.state = scratchFolder();
    db.client = await cqlClient(db.address, {
      credentials: login.username ? login : undefined,
      queryOptions: { consistency: 5 },
    });
    await createKeyspace(db.client, db.keyspace, replicas);
    await db.run(`USE ${db.keyspace}`);
    db.cluster = await connect({ host: [host], port, ...login });
  });

  afterAll(async () => {
    await db.cluster?.close();
    if (!start) await db.run(`DROP KEYSPACE ${db.keyspace}`);
    await db.client?.shutdown();
    await Promise.all(db.nodes?.map((node) => node.stop()) ?? []);
  });
  return db;
}

/** Rows `{ id: 0 }` to `{ id: count - 1 }`, each with what `more` adds. */
export const numbered = (count, more = (_id) => ({})) =>
  Array.from({ length: count }, (_, id) => ({ id, ...more(id) }));

/** Writes a file, or a folder of files given by name, and returns its path. */
export function saved(name, content) {
  const path = freshPath(name);
  const isFolder = typeof content === 'object' && !(content instanceof Uint8Array);
  for (const [file, bytes] of Object.entries(isFolder ? content : { '': content })) {
    mkdirSync(dirname(join(path, file)), { recursive: true });
    writeFileSync(join(path, file), bytes);
  }
  return path;
}
