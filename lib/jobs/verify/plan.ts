import pMap from 'p-map';
import { asInvalidRequest, JobFailedError } from '../../base/errors.ts';
import { resolveName } from '../../base/names.ts';
import type { Difference } from '../../base/report.ts';
import type { Cluster } from '../../cassandra/cluster.ts';
import { describeTable } from '../../cassandra/describe.ts';
import type { Plan, Planned } from '../../engine/contract.ts';
import type { OutputColumn } from '../../model/output-schema.ts';
import { findColumn, isKeyColumn, primaryKey, type Table } from '../../model/table.ts';
import { quoteName } from '../../model/types/cql-type.ts';
import { planQuery } from '../../sources/cql/plan-query.ts';
import { constantColumns } from '../../sources/files/constants.ts';
import { FileInspector } from '../../sources/files/inspect-file.ts';
import { inspectInputs } from '../../sources/files/inspect-inputs.ts';
import type { FileSplit } from '../../sources/files/splits.ts';
import { type LoadUnit, loadUnits } from '../../sources/files/units.ts';
import type { ScanQuery, ScanUnit } from '../../sources/query.ts';
import { openStore } from '../../storage/location.ts';
import type { ObjectStore } from '../../storage/object-store.ts';
import type { ManifestFile } from '../../tables/manifest.ts';
import type { FoundExport } from '../../tables/table-format.ts';
import type { VerifyRequest } from '../requests.ts';
import { findExport } from './find-export.ts';
import { idleVerifyOptions } from './idle-options.ts';
import { cellsNotChecked } from './not-checked.ts';

export interface VerifyDetails {
  table: Table;
  root: string;
  /** Set for an export of ours. */
  export?: {
    /** The table as the files have it: only the exported columns, and no key unless all of it is among them. */
    stored: Table;
    /** For each job that the manifest lists. */
    queries: ScanQuery[];
    ignore_columns: string[];
    exact: boolean;
  };
  /** What is wrong with whole files, as far as the plan could see. */
  problems: Difference[];
  not_checked?: string[];
}

/** A token range of an export, with its files in order. */
export interface ExportUnit extends ScanUnit {
  pieces: FileSplit[];
  query: number;
  sha256: string[];
}

export type VerifyUnit = ExportUnit | LoadUnit;
export type VerifyPlan = Plan<VerifyRequest, VerifyDetails>;

/** Plans to compare an export with the table range by range, or to look up each row of other files. */
export async function planVerify(
  request: VerifyPlan['request'],
  cluster: Cluster,
): Promise<Planned<VerifyDetails, VerifyUnit>> {
  const table = await describeTable(cluster, request.keyspace, request.table);
  const store = await openStore(request.input);
  const found = await asInvalidRequest(() => findExport(store, table, request));
  if ('manifest' in found) return planForExport(cluster, table, store, found, request);

  const { root, files, all, warnings } = await inspectInputs({ ...request, verifying: true }, table);
  const constants = constantColumns(table, request);
  const targets = files.map((file) => new Set(file.columns.map(({ target }) => target)));
  const compared = table.columns.filter((column) => constants.has(column) || targets.every((each) => each.has(column)));
  const not_checked = [
    `rows that only the table has, since ${found.obstacle}`,
    ...cellsNotChecked(table, compared, false),
  ];
  const units = loadUnits(all, { ...request, ordered: false });
  return {
    details: { table, root, problems: [], not_checked },
    units,
    warnings: [...idleVerifyOptions(request, table), ...warnings],
  };
}

async function planForExport(
  cluster: Cluster,
  table: Table,
  store: ObjectStore,
  { manifest, objects }: FoundExport,
  request: VerifyRequest,
): Promise<Planned<VerifyDetails, VerifyUnit>> {
  const names = manifest.schema.columns.map(({ name }) => name);
  const ignored = request.ignore_columns?.map((name) => resolveName(name, names)) ?? [];
  const isCompared = ({ name, added }: OutputColumn): boolean => !added && !ignored.includes(name);
  const exported = manifest.schema.columns.filter(isCompared).map(({ name }) => findColumn(table, name));
  const hasKey = primaryKey(table).every((column) => exported.includes(column));
  const columns = table.columns.filter((column) => exported.includes(column));
  const stored = {
    ...table,
    columns: columns.map((column) =>
      hasKey || !isKeyColumn(column) ? column : { ...column, kind: 'regular' as const },
    ),
  };
  const ignore_columns = manifest.schema.columns.filter((column) => !isCompared(column)).map(({ name }) => name);
  const { pieces, problems } = await inspectFiles(
    store,
    { manifest, objects },
    new FileInspector(store, stored, { input: store.location, ignore_columns }),
  );

  const queries: ScanQuery[] = [];
  const units: ExportUnit[] = [];
  const jobs = [...manifest.earlier_jobs, manifest];
  for (const job of jobs) {
    const { query, range, keys } = await planQuery(
      cluster,
      table,
      columns.map(({ name }) => quoteName(name)),
      job.request,
    );
    const index = queries.push(query) - 1;
    const groups = range ? groupFiles(manifest.files.filter((file) => file.run_id === job.run_id)) : [];
    let start = range?.start ?? 0n;
    for (const [place, files] of groups.entries()) {
      const end = place + 1 < groups.length ? BigInt(files[files.length - 1].ranges[0].end) : (range?.end ?? 0n);
      const within = keys?.filter(({ token }) => BigInt(token) > start && BigInt(token) <= end);
      // The rows of a range with a bad file cannot be judged, and the file is reported already.
      if (files.every((file) => pieces.has(file))) {
        const own = {
          pieces: files.map((file) => pieces.get(file) as FileSplit),
          sha256: files.map((file) => file.sha256),
        };
        units.push({ start: String(start), end: String(end), keys: within, query: index, ...own });
      }
      start = end;
    }
  }
  const warnings = idleVerifyOptions(request, table, manifest);
  if (!hasKey)
    warnings.push(
      'The export lacks the primary key, so rows are compared by position: after an added or deleted row, the rest of its file differs.',
    );
  const exact = manifest.schema.types === 'exact';
  const isFiltered = jobs.every((job) => job.request.where !== undefined || job.request.filter !== undefined);
  const not_checked = [
    ...(isFiltered ? ["rows outside the export's own `where` and `filter`"] : []),
    ...cellsNotChecked(table, columns, exact),
  ];
  const details = { stored, queries, ignore_columns, exact };
  return { details: { table, root: store.location, export: details, problems, not_checked }, units, warnings };
}

/** Files that share a partition are read as one. An empty export to Delta has no file, and still stands for its range. */
function groupFiles(files: ManifestFile[]): ManifestFile[][] {
  const groups: ManifestFile[][] = [];
  for (const [index, file] of files.entries()) {
    if (index > 0 && BigInt(file.ranges[0].start) < BigInt(files[index - 1].ranges[0].end))
      groups[groups.length - 1].push(file);
    else groups.push([file]);
  }
  return groups.length > 0 ? groups : [[]];
}

const NO_LINES = { format: 'json', shape: 'lines' };

/** Checks which files there are and their sizes. Checksums are for the workers. */
async function inspectFiles(
  store: ObjectStore,
  { manifest, objects: found }: FoundExport,
  inspector: FileInspector,
): Promise<{ pieces: Map<ManifestFile, FileSplit>; problems: Difference[] }> {
  const objects = new Map(found.map((object) => [object.key, object]));
  const pieces = new Map<ManifestFile, FileSplit>();
  const problems: Difference[] = [];
  const report = (path: string, reason: string): void =>
    void problems.push({ kind: 'file', source: store.url(path), reason });

  async function inspect(file: ManifestFile): Promise<void> {
    const object = objects.get(file.path);
    objects.delete(file.path);
    if (!object) return report(file.path, 'it is missing');
    if (object.size !== file.bytes)
      return report(file.path, `it has ${object.size} bytes, and the manifest says ${file.bytes}`);
    try {
      const nothing: FileSplit = {
        ...object,
        layout: NO_LINES,
        spelling: {},
        constants: [],
        from: { offset: object.size, position: 1 },
        weight: 0,
      };
      pieces.set(file, (await inspector.inspect(object))?.piece ?? nothing);
    } catch (error) {
      if (!(error instanceof JobFailedError)) throw error;
      report(file.path, error.message);
    }
  }
  await pMap(manifest.files, inspect, { concurrency: 32 });
  for (const key of objects.keys()) report(key, 'the manifest does not list it');
  return { pieces, problems };
}
