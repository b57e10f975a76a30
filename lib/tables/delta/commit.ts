import { randomUUID } from 'node:crypto';
import { JobFailedError, TransientError } from '../../base/errors.ts';
import { listNames, quoted } from '../../base/names.ts';
import type { ExportReport } from '../../base/report.ts';
import type { Finished, Runtime } from '../../engine/contract.ts';
import type { ExportRequest } from '../../jobs/requests.ts';
import { type OutputSchema, outputType, schemaWarnings } from '../../model/output-schema.ts';
import { ddlFromJson, sparkJson } from '../../model/types/spark-types.ts';
import { isSideFile, type ObjectStore } from '../../storage/object-store.ts';
import { MANIFEST, type Manifest } from '../manifest.ts';
import { PART_NAME } from '../own-files.ts';
import { checkUploads, type RecordedFile, settleUploads } from '../uploads.ts';
import { expectSupported } from './features.ts';
import { commitVersion, type DeltaField, fieldsOf, lacksFeature, logKey, readSnapshot, type Snapshot } from './log.ts';
import { saveDeltaManifest, writerName } from './manifest.ts';

type Mode = ExportRequest['mode'];

export interface DeltaWrite {
  mode: Mode;
  schema: OutputSchema;
  files: RecordedFile[];
  /** Recorded in the commit, so that a repeat can see that it has been made. */
  writer: { appId: string; version: number };
  manifest?: Manifest;
}

const COMMIT_TRIES = 20;

/** Throws unless `mode` lets the schema be written to a Delta table at the output. */
export async function inspectDelta(output: ObjectStore, mode: Mode, schema: OutputSchema): Promise<void> {
  const names = [...JSON.stringify(fieldsFor(schema)).matchAll(/"name":("(?:[^"\\]|\\.)*")/g)].map(([, name]) =>
    JSON.parse(name),
  );
  const awkward = names.filter((name) => /[ ,;{}()\n\t=]/.test(name));
  if (awkward.length > 0 || schemaWarnings(schema).length > 0) {
    const problem = awkward.length > 0 ? `the names ${listNames(awkward)}` : 'names that differ only in letter case';
    throw new JobFailedError(
      `Delta without column mapping cannot have ${problem}. Leave them out with \`columns\`, or set \`format\` to parquet.`,
    );
  }
  const snapshot = await readSnapshot(output);
  if (snapshot) return void tableFields(output, snapshot, mode, schema);
  const isExport = await output.stat(MANIFEST);
  for await (const { key } of output.list('', isSideFile)) {
    // A job is about to commit such a file, or was killed first.
    const isUncommitted = PART_NAME.test(key) && key.endsWith('.parquet');
    if (isExport || !isUncommitted)
      throw new JobFailedError(
        `${output.location} holds ${quoted(key)} and is not a Delta table. Choose an empty \`output\`.`,
      );
  }
}

/** Makes an export's files visible, which changes nothing for readers of the log, and then commits them all at once. */
export async function finishDelta(
  manifest: Manifest,
  output: ObjectStore,
  files: RecordedFile[],
  runtime: Runtime,
): Promise<Finished> {
  const { run_id, request, schema } = manifest;
  const data = files.filter((file) => file.role === 'data');
  const writer = { appId: writerName(run_id), version: 0 };
  if (!(await readSnapshot(output))?.writers.has(writer.appId)) {
    const uploads = await checkUploads(output, run_id, files);
    if ('state' in uploads) return uploads;
    if (!(await settleUploads(output, uploads, runtime))) return { state: 'again' };
  }
  const version = await commitToDelta(output, { mode: request.mode, schema, files: data, writer, manifest });
  const bytes = data.reduce((sum, file) => sum + file.bytes, 0);
  const report: Partial<ExportReport> = {
    output: output.location,
    manifest: output.url(logKey(version)),
    files: data.length,
    bytes,
    version,
  };
  return { state: 'done', report };
}

/** Commits files once, and returns a version that holds them. After losing a race it looks at the table again. */
export async function commitToDelta(output: ObjectStore, write: DeltaWrite): Promise<number> {
  for (let tries = 0; tries < COMMIT_TRIES; tries++) {
    const snapshot = await readSnapshot(output);
    if (snapshot && (snapshot.writers.get(write.writer.appId) ?? -1) >= write.writer.version) return snapshot.version;
    const version = (snapshot?.version ?? -1) + 1;
    const actions = actionsFor(output, snapshot, write);
    if (write.manifest) await saveDeltaManifest(output, version, write.manifest);
    if (await commitVersion(output, version, actions)) return version;
  }
  throw new TransientError(`Other writers keep committing to ${output.location} first. Try again when it is quieter.`);
}

function actionsFor(
  output: ObjectStore,
  snapshot: Snapshot | undefined,
  { mode, schema, files, writer }: DeltaWrite,
): object[] {
  const now = Date.now();
  const fields = snapshot ? tableFields(output, snapshot, mode, schema) : fieldsFor(schema);
  const fresh = {
    id: randomUUID(),
    format: { provider: 'parquet', options: {} },
    partitionColumns: [],
    configuration: {},
    createdTime: now,
  };
  const keepsSchema = snapshot && JSON.stringify(fieldsOf(snapshot)) === JSON.stringify(fields);
  const removed = snapshot && mode === 'overwrite' ? [...snapshot.files.values()] : [];
  return [
    {
      commitInfo: {
        timestamp: now,
        operation: 'WRITE',
        operationParameters: { mode: { error: 'ErrorIfExists', overwrite: 'Overwrite', append: 'Append' }[mode] },
        engineInfo: 'ringferry',
      },
    },
    ...(snapshot ? [] : [{ protocol: { minReaderVersion: 1, minWriterVersion: 2 } }]),
    ...(keepsSchema
      ? []
      : [{ metaData: { ...fresh, ...snapshot?.metaData, schemaString: JSON.stringify({ type: 'struct', fields }) } }]),
    { txn: { ...writer, lastUpdated: now } },
    ...removed.map(({ path, size, deletionVector }) => ({
      remove: { path, size, deletionVector: deletionVector ?? undefined, deletionTimestamp: now, dataChange: true },
    })),
    ...files.map(({ upload, bytes, rows, stats = `{"numRecords":${rows}}` }) => ({
      add: { path: upload.key, partitionValues: {}, size: bytes, modificationTime: now, dataChange: true, stats },
    })),
  ];
}

function fieldsFor(schema: OutputSchema): DeltaField[] {
  return schema.columns.map((column) => ({
    name: column.name,
    type: sparkJson(outputType(schema, column)),
    nullable: true,
    metadata: {},
  }));
}

/** The fields that the table will have. An overwrite brings its own; an append may only add to the table's. */
function tableFields(output: ObjectStore, snapshot: Snapshot, mode: Mode, schema: OutputSchema): DeltaField[] {
  if (mode === 'error')
    throw new JobFailedError(
      `${output.location} already holds a Delta table. Choose another \`output\`, or set \`mode\` to overwrite or append.`,
    );
  expectSupported(output, snapshot, 'write');
  if (snapshot.metaData.partitionColumns.length > 0) throw lacksFeature(output, 'partition columns for writing');
  if (mode === 'overwrite' && snapshot.metaData.configuration?.['delta.appendOnly'] === 'true')
    throw lacksFeature(output, 'appendOnly with an overwrite');

  const stored = fieldsOf(snapshot);
  const wanted = fieldsFor(schema);
  const storedAs = ({ name }: DeltaField): DeltaField | undefined =>
    stored.find((field) => field.name.toLowerCase() === name.toLowerCase());
  if (mode === 'overwrite') return wanted.map((field) => ({ ...field, metadata: storedAs(field)?.metadata ?? {} }));
  const merged = stored.map((field) => {
    const own = wanted.find((each) => storedAs(each) === field);
    if (own && own.name !== field.name)
      throw new JobFailedError(
        `Cannot append to ${output.location}: ${quoted(own.name)} is spelled ${quoted(field.name)} there. Rename it, or set \`mode\` to overwrite.`,
      );
    if (!own || ddlFromJson(own.type) === ddlFromJson(field.type)) return field;
    if (onlyAddsFields(field.type, own.type)) return { ...field, type: own.type };
    throw new JobFailedError(
      `Cannot append to ${output.location}: ${quoted(field.name)} is ${ddlFromJson(field.type)} there and ${ddlFromJson(own.type)} here. Set \`schema\` to match, or \`mode\` to overwrite.`,
    );
  });
  return [...merged, ...wanted.filter((field) => !storedAs(field))];
}

/** Whether a type is an older one with fields added to its structs, as ALTER TYPE does. */
function onlyAddsFields(older: unknown, newer: unknown): boolean {
  if (typeof older !== 'object' || typeof newer !== 'object') return older === newer;
  const [a, b] = [older, newer] as Record<string, unknown>[];
  if (a.type !== b.type) return false;
  const fields = b.fields as DeltaField[];
  if (a.type === 'struct')
    return (a.fields as DeltaField[]).every(
      (field, i) => fields[i]?.name === field.name && onlyAddsFields(field.type, fields[i].type),
    );
  return ['elementType', 'keyType', 'valueType'].every((part) => onlyAddsFields(a[part], b[part]));
}
