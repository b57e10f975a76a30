import { asInvalidRequest, InvalidRequestError } from '../../base/errors.ts';
import type { Cluster } from '../../cassandra/cluster.ts';
import { levelFor, levelWarnings } from '../../cassandra/consistency.ts';
import { describeTable } from '../../cassandra/describe.ts';
import { expectUnmasked, masksOf } from '../../cassandra/masks.ts';
import { expectConsistency } from '../../cassandra/servers.ts';
import type { Plan, Planned, Runtime } from '../../engine/contract.ts';
import { isKeyColumn, type Table } from '../../model/table.ts';
import { type Inputs, isUnderInput } from '../../sources/files/inputs.ts';
import { inspectInputs } from '../../sources/files/inspect-inputs.ts';
import type { SetAsideFile } from '../../sources/files/set-aside.ts';
import { isOrdered, type LoadUnit, loadUnits } from '../../sources/files/units.ts';
import { openStore } from '../../storage/location.ts';
import { checkImport, idleImportOptions } from './check-request.ts';
import { latestRecord } from './checkpoint.ts';
import { chooseWriteTimes } from './client-timestamps.ts';
import { lossWarnings, maskedExportWarnings } from './losses.ts';
import type { ImportRequest } from './options.ts';

export interface ImportDetails {
  table: Table;
  /** The location that the keys of the pieces are relative to. */
  root: string;
  files: number;
  /** Set if write times are left to the server. */
  server_times?: true;
  /** Set if manifests list every file, and so say how many rows there are. */
  listed_rows?: number;
  /** Present if a bad file is to be set aside instead of failing the job. It lists those that planning found. */
  set_aside?: SetAsideFile[];
}

export type ImportPlan = Plan<ImportRequest, ImportDetails>;

/** Checks an import's options against the live table, without looking at any file. */
export async function checkImportRequest(request: ImportRequest, cluster: Cluster): Promise<Table> {
  const table = await describeTable(cluster, request.keyspace, request.table);
  checkImport(request, table);
  expectConsistency(cluster.server, 'write', levelFor(cluster, 'write', table, table.columns, request));
  return table;
}

/** Checks the request and every file's header or footer against the live table, and cuts the files into units. */
export async function planImport(
  request: ImportPlan['request'],
  runtime: Runtime,
  jobId: string,
): Promise<Planned<ImportDetails, LoadUnit>> {
  const cluster = await runtime.connect();
  const table = await checkImportRequest(request, cluster);
  const { server_times, warnings: aboutTimes } = await chooseWriteTimes(cluster, table, request);
  if (request.rejects !== undefined) await (await openStore(request.rejects)).checkWritable();
  const ordered = isOrdered(request);
  const inputs = request.checkpoint === undefined ? undefined : await batchOf(request.checkpoint, request.input, jobId);
  const set_aside = inputs && !ordered ? [] : undefined;
  const inspected = await asInvalidRequest(() => inspectInputs(request, table, inputs, set_aside));
  const { root, all: files, warnings, listed_rows } = inspected;
  warnings.push(...idleImportOptions(request), ...(await lossWarnings(cluster, table, request, inspected)));
  warnings.push(...aboutTimes, ...levelWarnings(levelFor(cluster, 'write', table, table.columns, request), request));
  warnings.push(...maskedExportWarnings(inspected), ...(await expectCountersInView(cluster, table, request)));
  const units = loadUnits(files, { ...request, ordered });
  if (request.counters === 'set' && Math.min(units.length, request.max_workers) > 1)
    warnings.push(
      'Two workers that set one counter at once both add to it. If a key repeats in the input, set `ordered`.',
    );
  return { details: { table, root, files: files.length, server_times, set_aside, listed_rows }, units, warnings };
}

async function expectCountersInView(cluster: Cluster, table: Table, { counters }: ImportRequest): Promise<string[]> {
  const read = counters === 'set' ? table.columns.filter((column) => !isKeyColumn(column)) : [];
  const harm = '`counters` set would take a mask for the stored value';
  return expectUnmasked(await masksOf(cluster, table, read), harm, 'add the differences with `counters` add');
}

/** Throws once the checkpoint has moved on, since the job would then write old rows over newer ones. */
export async function batchOf(checkpoint: string, input: string, jobId: string): Promise<Inputs> {
  const batch = (await latestRecord(await openStore(checkpoint)))?.batch;
  if (batch?.job_id !== jobId)
    throw new InvalidRequestError(
      `Job ${jobId} is not the one that ${checkpoint} is waiting for. A later job of that checkpoint takes its files.`,
    );
  const store = await openStore(batch.root);
  const stray = batch.files.map(({ key }) => store.url(key)).find((url) => !isUnderInput(url, input));
  if (stray)
    throw new InvalidRequestError(
      `${checkpoint} lists ${stray}, which is not in ${input}. Give another \`checkpoint\`.`,
    );
  return { store, objects: batch.files };
}
