// A user's program, which the surface test only type-checks. It gives each call the least that it needs.
import { App, Stack } from 'aws-cdk-lib';
import * as ringferry from 'ringferry';
import { Ringferry } from 'ringferry/cdk';

const table = { keyspace: 'shop', table: 'orders' };

(
  await ringferry.exportTable({ ...table, output: 'a', host: ['a', 'b'], where: { column: 'id', op: '=', value: 1 } })
).files.toFixed();
(
  await ringferry.importFiles({ ...table, input: 'a' }, { onProgress: ({ share }) => share.toFixed() })
).written.toFixed();
(await ringferry.explainExport(table)).cql.trim();
(await ringferry.countRows(table)).rows.toFixed();
(await ringferry.verifyFiles({ ...table, input: 'a' })).differences.toFixed();
(await ringferry.exportChanges({ ...table, output: 'a' })).batch.toFixed();
for (const call of [ringferry.resumeJob, ringferry.jobStatus, ringferry.cancelJob]) await call({ job_id: 'a' });
await ringferry.listJobs();
// @ts-expect-error: there is no output.
await ringferry.exportTable(table);

const request = { ...table, output: 'a' };
const chosen: string = process.argv[2];
const maybe = process.env.FORMAT;
await ringferry.exportTable({ ...request, format: chosen, mode: 'append' });
await ringferry.exportTable({ ...request, format: maybe });
await ringferry.exportTable({ ...request, format: 'CSV', mode: 'overwrite', consistency: 'local_quorum' });
const options: ringferry.ExportOptions = { ...request, format: 'csv' };
await Promise.all([options].map((each: Parameters<typeof ringferry.exportTable>[0]) => ringferry.exportTable(each)));
// @ts-expect-error: there is no such format.
await ringferry.exportTable({ ...request, format: 'parqet' });
// @ts-expect-error: nor is there such a mode.
await ringferry.exportTable({ ...request, format: 'csv', mode: 'csv' });
// @ts-expect-error: nor such an option.
await ringferry.exportTable({ ...request, fromat: 'csv' });
// @ts-expect-error: an import reads Delta without being told.
await ringferry.importFiles({ ...table, input: 'a', format: 'delta' });

const { kind } = await ringferry.countRows(table);
kind satisfies 'export' | 'import' | 'count' | 'verify' | 'changes' | 'backup' | 'restore';
'verify' satisfies typeof kind;
const manifest = await ringferry.readManifest('a');
manifest?.request.keyspace.trim();
manifest?.schema.format satisfies 'parquet' | 'delta' | 'arrow' | 'csv' | 'tsv' | 'jsonl' | undefined;

new Ringferry(new Stack(new App()), 'Ringferry', {
  connections: { main: { hosts: ['db1'] } },
  uploads: { orders: { prefix: 'landing', request: table } },
});
