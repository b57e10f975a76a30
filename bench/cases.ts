import { readdirSync, rmSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { dsbulkArgs } from '../test/harness/dsbulk.ts';
import { duck, parquetIn, sqlText } from '../test/harness/duck.ts';
import { scratchFolder } from '../test/harness/machine.ts';
import { type BenchNode, KEYSPACE, type Result } from './bench-node.ts';
import { expectEqual } from './report.ts';
import type { BenchTable } from './tables.ts';

export interface Subject {
  node: BenchNode;
  table: BenchTable;
  files: { parquet: string; csv: string };
}

/** Measurements that are compared with the first of them. */
export type Group = Record<string, () => Promise<Result>>;

export const COPY = 'copy';

/** Checks a folder of Parquet against the source, by a sum of row hashes in DuckDB. */
export async function expectSource(
  folder: string,
  { files }: { files: { parquet: string } },
  where = 'true',
): Promise<void> {
  const source = sqlText(files.parquet);
  const names = (await duck(`DESCRIBE FROM ${source}`)).map((column) => column.column_name);
  const digest = async (from: string): Promise<string> =>
    JSON.stringify(await duck(`SELECT count(*), sum(hash(${names})) FROM ${from}`));
  expectEqual('the content', await digest(parquetIn(folder)), await digest(`${source} WHERE ${where}`));
}

/** Measures something that writes a folder, checks what it wrote, and removes it. */
export async function writing(
  run: (folder: string) => Promise<Result>,
  check: (folder: string) => Promise<void>,
): Promise<Result> {
  const folder = join(scratchFolder(), 'out');
  const measured = await run(folder);
  await check(folder);
  const outputMb = readdirSync(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0) / 1e6;
  rmSync(folder, { recursive: true });
  return { ...measured, outputMb };
}

export function exporting(subject: Subject, table: string, ...flags: string[]): Promise<Result> {
  return writing(
    (folder) => subject.node.ringferry('export', table, '--output', folder, ...flags),
    (folder) => expectSource(folder, subject),
  );
}

/** Measures a load into an empty table, and checks the table by exporting it. */
export async function loading(subject: Subject, run: () => Promise<Result>, checked = true): Promise<Result> {
  await subject.node.createEmpty(COPY, subject.table);
  const measured = await run();
  if (checked) await exporting(subject, COPY);
  await subject.node.drop(COPY);
  return measured;
}

async function dsbulk({ node, table }: Subject, verb: string, name: string, ...flags: string[]): Promise<Result> {
  const args = [...(await dsbulkArgs(verb, node.address, KEYSPACE, name)), ...(table.dsbulkFlags ?? []), ...flags];
  const run = (): Promise<Result> => node.measure('java', args, 120 + Math.ceil(table.rows / 10_000));
  // It now and then hangs as it starts.
  return run().catch(run);
}

/** DSBulk escapes a quote with a backslash, and we double it. */
function csvCheck({ table }: Subject, quoteEscape: string): (folder: string) => Promise<void> {
  return async (folder) => {
    const files = `read_csv(${sqlText(`${folder}/*.csv`)}, quote = '"', escape = ${sqlText(quoteEscape)}, header = true)`;
    const [{ rows }] = await duck(`SELECT count(*) AS rows FROM ${files}`);
    expectEqual('the number of rows', rows, table.rows);
  };
}

export function exportCases(subject: Subject): Group {
  const { node, table } = subject;
  const onlyReadings: Group = {
    'ringferry to CSV': () =>
      writing(
        (folder) => node.ringferry('export', table.name, '--output', folder, '--format', 'csv'),
        csvCheck(subject, '"'),
      ),
    'ringferry, compact': () => exporting(subject, table.name, '--parquet-encodings', 'compact'),
    'ringferry, one worker': () => exporting(subject, table.name, '--max-workers', '1'),
  };
  return {
    'DSBulk to CSV': () =>
      writing((folder) => dsbulk(subject, 'unload', table.name, '-url', folder), csvCheck(subject, '\\')),
    'ringferry to Parquet': () => exporting(subject, table.name),
    ...(table.name === 'readings' && onlyReadings),
    async floor() {
      const { host, port } = node.address;
      const measured = await node.measure(process.execPath, [
        resolve('bench/floor.ts'),
        host,
        String(port),
        KEYSPACE,
        table.name,
      ]);
      expectEqual("the floor's row count", JSON.parse(measured.stdout).rows, table.rows);
      return measured;
    },
  };
}

export function importCases(subject: Subject): Group {
  const { node, table, files } = subject;
  // DSBulk fails on a row that it cannot write, so its exit code is its check.
  const theirs = (...flags: string[]): Promise<Result> =>
    loading(subject, () => dsbulk(subject, 'load', COPY, '-url', files.csv, ...flags), false);
  const ours = (input: string): Promise<Result> =>
    loading(subject, () => node.ringferry('import', COPY, '--input', input));
  return {
    'DSBulk from CSV': theirs,
    // It too batches by partition, so only a table with a clustering key has batches.
    ...(table.name === 'readings' && { 'DSBulk, batches of 200': () => theirs('--batch.maxBatchStatements', '200') }),
    'ringferry from CSV': () => ours(files.csv),
    'ringferry from Parquet': () => ours(files.parquet),
  };
}
