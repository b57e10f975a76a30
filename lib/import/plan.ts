import pMap from 'p-map';
import type { Cluster } from '../cassandra/cluster.ts';
import { describeTable } from '../cassandra/describe.ts';
import { expectConsistency } from '../cassandra/servers.ts';
import type { Table } from '../cassandra/table.ts';
import { ownClaim } from '../export/claim.ts';
import type { Plan, Planned } from '../job/contract.ts';
import { asInvalidRequest, InvalidRequestError, JobFailedError } from '../job/errors.ts';
import type { ImportRequest, SourceRequest } from '../job/requests.ts';
import { openStore } from '../storage/location.ts';
import { checkImport } from './check-request.ts';
import { latestRecord } from './checkpoint.ts';
import { expectBatchOrder } from './delta-input.ts';
import { type InputFile, type Inputs, isFaultOfFile, isUnderInput, listInputs, noInput } from './inputs.ts';
import { FileInspector, type InspectedFile } from './inspect-file.ts';
import type { ConvertOptions } from './row-converter.ts';
import { type SetAsideFile, setAsideFor } from './set-aside.ts';
import { isOrdered, type LoadUnit, loadUnits } from './units.ts';

export interface ImportDetails {
  table: Table;
  /** The location that the keys of the pieces are relative to. */
  root: string;
  files: number;
  /** Present if a bad file is to be set aside instead of failing the job. It lists those that planning found. */
  set_aside?: SetAsideFile[];
}

export type ImportPlan = Plan<ImportRequest, ImportDetails>;

const FILES_AT_ONCE = 16;
const WARNINGS_KEPT = 10;

/** Checks an import's options against the live table, without looking at any file. */
export async function checkImportRequest(request: ImportRequest, cluster: Cluster): Promise<Table> {
  const table = await describeTable(cluster, request.keyspace, request.table);
  checkImport(request, table);
  expectConsistency(cluster.server, 'write', request.consistency);
  return table;
}

/** Checks the request and every file's header or footer against the live table, and cuts the files into units. */
export async function planImport(
  request: ImportPlan['request'],
  cluster: Cluster,
  jobId: string,
): Promise<Planned<ImportDetails, LoadUnit>> {
  const table = await checkImportRequest(request, cluster);
  if (request.rejects !== undefined) await (await openStore(request.rejects)).checkWritable();
  const ordered = isOrdered(request);
  const inputs = request.checkpoint === undefined ? undefined : await batchOf(request.checkpoint, request.input, jobId);
  const set_aside = inputs && !ordered ? [] : undefined;
  const { root, files, warnings } = await inspectInputs(request, table, inputs, set_aside);
  const units = loadUnits(files, { ...request, ordered });
  if (request.counters === 'set' && Math.min(units.length, request.max_workers) > 1)
    warnings.push(
      'Two workers that set one counter at once both add to it. If a key repeats in the input, set `ordered`.',
    );
  return { details: { table, root, files: files.length, set_aside }, units, warnings };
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

/** Inspects each file of the input. Whatever is wrong with one is a fault of the request, unless it can go in `setAside`. */
export function inspectInputs(
  request: SourceRequest & ConvertOptions,
  table: Table,
  inputs?: Inputs,
  setAside?: SetAsideFile[],
): Promise<{ root: string; files: InspectedFile[]; warnings: string[] }> {
  return asInvalidRequest(async () => {
    const { store, objects, isTable } = inputs ?? (await listInputs(request.input));
    if (objects.length === 0 && !isTable) throw noInput(request.input);
    // While an export publishes, its folder may hold some of the old files and some of the new.
    if (!inputs && objects.some(({ key }) => key.startsWith('part-'))) await ownClaim(store);
    if (isOrdered(request)) expectBatchOrder({ store, objects });
    const inspector = new FileInspector(store, table, request);
    const warnings: string[] = [];
    const onlyUpdates = (request.counters || request.condition === 'if_exists') && !request.delete_flag_column;
    async function inspect(object: InputFile): Promise<InspectedFile[]> {
      try {
        const file = await inspector.inspect(object);
        if (onlyUpdates && file && !file.hasValues)
          throw new JobFailedError(
            `${store.url(object.key)} has only key columns, so it has nothing to update. Add a column, or a \`delete_flag_column\`.`,
          );
        if (!file || file.warning) warnings.push(file?.warning ?? `${store.url(object.key)} is empty.`);
        return file ? [file] : [];
      } catch (error) {
        if (!setAside || !isFaultOfFile(error)) throw error;
        setAside.push(setAsideFor(store.url(object.key), object.key, error));
        return [];
      }
    }
    const files = (await pMap(objects, inspect, { concurrency: FILES_AT_ONCE })).flat();
    const more =
      warnings.length > WARNINGS_KEPT
        ? [`There are ${warnings.length - WARNINGS_KEPT} more warnings about files.`]
        : [];
    return { root: store.location, files, warnings: [...warnings.sort().slice(0, WARNINGS_KEPT), ...more] };
  });
}
