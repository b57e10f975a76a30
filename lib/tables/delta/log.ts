// Reads the latest version of a Delta table from its log, and writes the next one.
import pMap from 'p-map';
import { JobFailedError } from '../../base/errors.ts';
import { literalJson } from '../../model/types/literal.ts';
import { type ObjectStore, STORE_CONCURRENCY, type StoredObject } from '../../storage/object-store.ts';
import { sourceFile } from '../../storage/source-file.ts';

const DELTA_LOG = '_delta_log/';

export interface DeltaFile {
  /** URI-encoded. */
  path: string;
  size: number;
  /** From its statistics, if it has any. */
  rows?: number;
  partitionValues?: Record<string, string | null>;
  deletionVector?: { pathOrInlineDv: string; offset?: number } | null;
}

export interface DeltaField {
  name: string;
  type: unknown;
  nullable: boolean;
  metadata?: Record<string, unknown>;
}

export interface Snapshot {
  version: number;
  protocol: {
    minReaderVersion: number;
    minWriterVersion: number;
    readerFeatures?: string[];
    writerFeatures?: string[];
  };
  metaData: { id: string; schemaString: string; partitionColumns: string[]; configuration?: Record<string, string> };
  files: Map<string, DeltaFile>;
  /** The last version that each writer has recorded. */
  writers: Map<string, number>;
}

type Action = Partial<Pick<Snapshot, 'protocol' | 'metaData'>> & {
  add?: DeltaFile & { stats?: string | null };
  remove?: DeltaFile;
  txn?: { appId: string; version: number };
};

const ENTRY = /^_delta_log\/(\d{20})\.(?:(json)|checkpoint(?:\.\d{10}\.(\d{10}))?\.parquet|(checkpoint)\..*)$/;
/** A checkpoint's removes are of files that it does not list anyway. */
const CHECKPOINT_COLUMNS = ['add', 'metaData', 'protocol', 'txn'];

export function logKey(version: number): string {
  return `${DELTA_LOG}${String(version).padStart(20, '0')}.json`;
}

/** The table as it is now, or `undefined` if there is none. */
export async function readSnapshot(store: ObjectStore): Promise<Snapshot | undefined> {
  const { version, checkpoint, parts } = await listLog(store);
  if (version < 0) return undefined;
  const snapshot = { version, files: new Map(), writers: new Map() } as Snapshot;
  for (const part of parts) for await (const action of checkpointActions(store, part)) apply(snapshot, action);
  const versions = Array.from({ length: version - checkpoint }, (_, index) => checkpoint + 1 + index);
  for (const actions of await pMap(versions, (each) => commitActions(store, each), {
    concurrency: STORE_CONCURRENCY,
  })) {
    for (const action of actions) apply(snapshot, action);
  }
  if (!snapshot.protocol || !snapshot.metaData) throw damaged(store, 'it has no protocol or no metadata');
  return snapshot;
}

/** The latest version, and the latest checkpoint that has all its parts. Either is -1 if there is none. */
async function listLog(store: ObjectStore): Promise<{ version: number; checkpoint: number; parts: StoredObject[] }> {
  const checkpoints = new Map<string, StoredObject[]>();
  let version = -1;
  let latest = { checkpoint: -1, parts: [] as StoredObject[] };
  for await (const object of store.list(DELTA_LOG)) {
    const [, number, json, count = '1', v2] = ENTRY.exec(object.key) ?? [];
    if (v2) throw lacksFeature(store, 'v2Checkpoint');
    if (number) version = Math.max(version, Number(number));
    if (!number || json) continue;
    const parts = [...(checkpoints.get(number + count) ?? []), object];
    checkpoints.set(number + count, parts);
    if (parts.length === Number(count) && Number(number) > latest.checkpoint)
      latest = { checkpoint: Number(number), parts };
  }
  return { version, ...latest };
}

/** Writes a version unless another writer has, and tells which. */
export function commitVersion(store: ObjectStore, version: number, actions: object[]): Promise<boolean> {
  return store.create(logKey(version), Buffer.from(actions.map((action) => `${JSON.stringify(action)}\n`).join('')));
}

export function fieldsOf({ metaData }: Snapshot): DeltaField[] {
  return JSON.parse(metaData.schemaString).fields;
}

export function lacksFeature(store: ObjectStore, feature: string): Error {
  return new JobFailedError(
    `The Delta table at ${store.location} uses ${feature}, which ringferry does not support. Use a table without it, such as a copy made with CREATE TABLE AS.`,
  );
}

function damaged(store: ObjectStore, problem: string): Error {
  return new JobFailedError(
    `The Delta log at ${store.location} cannot be read: ${problem}. Repair it with the engine that wrote it.`,
  );
}

function apply(snapshot: Snapshot, { add, remove, txn, protocol, metaData }: Action): void {
  const identity = ({ path, deletionVector: vector }: DeltaFile): string =>
    `${decodeURIComponent(path)}\0${vector?.pathOrInlineDv}\0${vector?.offset ?? ''}`;
  if (add)
    snapshot.files.set(identity(add), {
      path: add.path,
      size: add.size,
      rows: statedRows(add.stats),
      partitionValues: add.partitionValues,
      deletionVector: add.deletionVector,
    });
  if (remove) snapshot.files.delete(identity(remove));
  if (txn) snapshot.writers.set(txn.appId, txn.version);
  if (protocol) snapshot.protocol = protocol;
  if (metaData) snapshot.metaData = metaData;
}

function statedRows(stats?: string | null): number | undefined {
  try {
    const { numRecords } = JSON.parse(stats ?? '{}');
    return typeof numRecords === 'number' ? numRecords : undefined;
  } catch {
    return undefined;
  }
}

async function commitActions(store: ObjectStore, version: number): Promise<Action[]> {
  const bytes = await store.get(logKey(version));
  if (!bytes) throw damaged(store, `version ${version} is missing`);
  try {
    return bytes
      .toString()
      .split('\n')
      .filter((line) => line.trim())
      .map((line) => JSON.parse(line));
  } catch {
    throw damaged(store, `version ${version} is not JSON`);
  }
}

async function* checkpointActions(store: ObjectStore, part: StoredObject): AsyncGenerator<Action> {
  const source = await (await import('../../formats/parquet/reader.ts')).openParquet(sourceFile(store, part));
  const columns = [...source.names.entries()].filter(([, name]) => CHECKPOINT_COLUMNS.includes(name));
  for await (const batch of source.batches({ from: { offset: 0, position: 1 } })) {
    for (let row = 0; row < batch.rows; row++) {
      for (const [column, name] of columns) {
        const literal = batch.literal(column, row);
        if (literal?.kind === 'map') yield { [name]: JSON.parse(literalJson(literal)) };
      }
    }
  }
}
