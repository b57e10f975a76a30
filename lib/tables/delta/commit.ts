import { randomUUID } from 'node:crypto';
import { TransientError } from '../../base/errors.ts';
import type { OutputSchema } from '../../model/output-schema.ts';
import type { ObjectStore } from '../../storage/object-store.ts';
import type { WriteMode } from '../export-request.ts';
import type { Manifest } from '../manifest.ts';
import type { ExportRun, TableFormat } from '../table-format.ts';
import { checkUploads, type RecordedFile, settleUploads } from '../uploads.ts';
import { commitVersion, fieldsOf, readSnapshot, type Snapshot } from './log.ts';
import { logKey } from './log-files.ts';
import { saveDeltaManifest, writerName } from './manifest.ts';
import { fieldsFor, tableFields } from './schema.ts';

export interface DeltaWrite {
  mode: WriteMode;
  schema: OutputSchema;
  files: RecordedFile[];
  /** Recorded in the commit, so that a repeat can see that it has been made. */
  writer: { appId: string; version: number };
  manifest?: Manifest;
}

const COMMIT_TRIES = 20;

/** Makes an export's files visible, which changes nothing for readers of the log, and then commits them all at once. */
export async function commitRun(
  output: ObjectStore,
  { runId, files, manifestOf }: ExportRun,
  mustStop: () => boolean,
): ReturnType<TableFormat['commit']> {
  const manifest = manifestOf(files);
  const data = files.filter((file) => file.role === 'data');
  const writer = { appId: writerName(runId), version: 0 };
  if (!(await readSnapshot(output))?.writers.has(writer.appId)) {
    const uploads = await checkUploads(output, runId, files);
    if ('state' in uploads) return uploads;
    if (!(await settleUploads(output, uploads, mustStop))) return { state: 'again' };
  }
  const { request, schema } = manifest;
  const version = await commitToDelta(output, { mode: request.mode, schema, files: data, writer, manifest });
  return { state: 'done', manifest: output.url(logKey(version)), files: data, version };
}

/** Commits files once, and returns a version that holds them. After losing a race it looks at the table again. */
export async function commitToDelta(output: ObjectStore, write: DeltaWrite): Promise<number> {
  for (let tries = 0; tries < COMMIT_TRIES; tries++) {
    const snapshot = await readSnapshot(output);
    if (snapshot && (snapshot.writers.get(write.writer.appId)?.version ?? -1) >= write.writer.version) return snapshot.version;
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
