// The other jobs that scan `readings`, compared with a plain export of it.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { duck, sqlText } from '../test/harness/duck.ts';
import { scratchFolder } from '../test/harness/machine.ts';
import { KEYSPACE } from './bench-node.ts';
import { expectSource, exporting, type Group, type Subject, writing } from './cases.ts';
import { expectEqual } from './report.ts';

/** Cassandra has no OR, and few rows fail this, so it adds work and saves next to none. */
const RESIDUAL = 'status <> 0 OR temperature > -15';
const ONE_PARTITION = "sensor = 'sensor-000007'";
/** The planner reads one row of the table, to see that the server's tokens are ours. */
const PROBES = 1;

export async function scanCases(subject: Subject): Promise<Group> {
  const { node, table } = subject;
  const [feed, exported] = [await feedOnePercentBehind(subject), scratchFolder()];
  await node.ringferry('export', table.name, '--output', exported);
  const filtered = (where: string): ReturnType<Group[string]> =>
    writing(
      (folder) => node.ringferry('export', table.name, '--output', folder, '--where', where),
      (folder) => expectSource(folder, subject, where),
    );

  return {
    export: () => exporting(subject, table.name),
    'export, residual condition': () => filtered(RESIDUAL),
    async 'export, one partition'() {
      const { units, partitions } = JSON.parse(
        (await node.ringferry('explain', table.name, '--where', ONE_PARTITION)).stdout,
      );
      const before = await rangeReads(subject);
      const measured = await filtered(ONE_PARTITION);
      expectEqual(
        'units, partitions and range reads',
        [units, partitions, (await rangeReads(subject)) - before],
        [1, 1, PROBES],
      );
      return measured;
    },
    async 'changes, 1% changed'() {
      const copy = scratchFolder();
      cpSync(feed, copy, { recursive: true });
      const measured = await node.ringferry('changes', table.name, '--output', copy);
      const { rows, updated } = JSON.parse(measured.stdout);
      expectEqual('changes and updates', [rows, updated], Array(2).fill(Math.ceil(table.rows / 100)));
      return measured;
    },
    async verify() {
      const measured = await node.ringferry('verify', table.name, '--input', exported);
      expectEqual('the rows verified', JSON.parse(measured.stdout).rows, table.rows);
      return measured;
    },
  };
}

/** Starts a feed while every hundredth row is altered, and then puts those rows back. */
async function feedOnePercentBehind({ node, table, files }: Subject): Promise<string> {
  const [feed, rows] = [scratchFolder(), join(scratchFolder(), 'rows.parquet')];
  async function load(value: string): Promise<void> {
    const source = `read_parquet(${sqlText(files.parquet)}, file_row_number = true) WHERE file_row_number % 100 = 0`;
    await duck(
      `COPY (SELECT * EXCLUDE (file_row_number) REPLACE (${value} AS note) FROM ${source}) TO ${sqlText(rows)}`,
    );
    await node.ringferry('import', table.name, '--input', rows);
  }
  await load("'altered'");
  await node.ringferry('changes', table.name, '--output', feed);
  await load('note');
  await node.settle(table.name);
  return feed;
}

async function rangeReads({ node, table }: Subject): Promise<number> {
  const cql = 'SELECT count FROM system_views.local_scan_latency WHERE keyspace_name = ? AND table_name = ?';
  return Number((await node.client.execute(cql, [KEYSPACE, table.name])).first().count);
}
