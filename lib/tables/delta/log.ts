// Replays a Delta log to its latest version, and writes the next one.
import { pMapIterable } from 'p-map';
import { type ObjectStore, STORE_CONCURRENCY } from '../../storage/object-store.ts';
import {
  type Action,
  type DeltaField,
  type DeltaFile,
  type DomainMetadata,
  type MetaData,
  type Protocol,
  type Transaction,
  vectorOf,
} from './actions.ts';
import { damaged } from './errors.ts';
import { checkpointActions, decodedPath, findLogFiles, jsonActions, logKey, statedNumber } from './log-files.ts';

export interface Snapshot {
  version: number;
  /** The version of its latest checkpoint, or -1. */
  checkpoint: number;
  protocol: Protocol;
  metaData: MetaData;
  /** By path. */
  files: Map<string, DeltaFile>;
  /** Files that have been removed, which VACUUM needs to know. */
  tombstones: Map<string, DeltaFile>;
  /** The last version that each writer has recorded. */
  writers: Map<string, Transaction>;
  domains: Map<string, DomainMetadata>;
}

/** The table as it is now, or `undefined` if there is none. */
export async function readSnapshot(store: ObjectStore): Promise<Snapshot | undefined> {
  const { version, checkpoint, commits } = await findLogFiles(store);
  if (version < 0) return undefined;
  const snapshot = emptySnapshot(version, checkpoint.version);
  const replay = (action: Action): void => {
    if (!isWhole(action)) throw damaged(store, 'it has a file with no path');
    applyAction(snapshot, action);
  };
  for (const part of checkpoint.parts) for await (const action of checkpointActions(store, part)) replay(action);
  const read = (key: string): Promise<Action[]> => jsonActions(store, key);
  for await (const actions of pMapIterable(commits, read, { concurrency: STORE_CONCURRENCY })) actions.forEach(replay);
  if (!snapshot.protocol || !snapshot.metaData) throw damaged(store, 'it has no protocol or no metadata');
  if (!hasSchema(snapshot)) throw damaged(store, 'its schema is not valid');
  await expectStatedFiles(store, snapshot);
  return snapshot;
}

/** It lacks the protocol and the metadata until actions bring them. */
export function emptySnapshot(version: number, checkpoint: number): Snapshot {
  const maps = { files: new Map(), tombstones: new Map(), writers: new Map(), domains: new Map() };
  return { version, checkpoint, ...maps } as Snapshot;
}

export function applyAction(snapshot: Snapshot, action: Action): void {
  const { add, remove, txn, protocol, metaData, domainMetadata } = action;
  if (add) {
    snapshot.files.set(decodedPath(add.path), add);
    snapshot.tombstones.delete(identityOf(add));
  }
  if (remove) removeFile(snapshot, remove);
  if (txn) snapshot.writers.set(txn.appId, txn);
  if (protocol) snapshot.protocol = protocol;
  if (metaData) snapshot.metaData = metaData;
  if (domainMetadata?.removed) snapshot.domains.delete(domainMetadata.domain);
  else if (domainMetadata) snapshot.domains.set(domainMetadata.domain, domainMetadata);
}

/** A commit that deletes rows adds a file with its new deletion vector and removes it with the old, in either order. */
function removeFile({ files, tombstones }: Snapshot, remove: DeltaFile): void {
  const path = decodedPath(remove.path);
  const live = files.get(path);
  if (live && identityOf(live) === identityOf(remove)) files.delete(path);
  tombstones.set(identityOf(remove), remove);
}

function identityOf(file: DeltaFile): string {
  const vector = vectorOf(file);
  return `${decodedPath(file.path)}\0${vector?.pathOrInlineDv ?? ''}\0${vector?.offset ?? ''}`;
}

function isWhole({ add, remove }: Action): boolean {
  return [add, remove].every((file) => !file || typeof file.path === 'string');
}

function hasSchema(snapshot: Snapshot): boolean {
  try {
    return fieldsOf(snapshot).every(({ name, type }) => typeof name === 'string' && type);
  } catch {
    return false;
  }
}

/** Spark leaves the totals of each version beside it, which shows a log that has lost an entry. */
async function expectStatedFiles(store: ObjectStore, { version, files }: Snapshot): Promise<void> {
  const stated = await statedNumber(store, logKey(version, 'crc'), 'numFiles');
  if (stated === undefined || stated === files.size) return;
  throw damaged(
    store,
    `its number of files is ${files.size}, and the checksum file of version ${version} says ${stated}`,
  );
}

/** Writes a version unless another writer has, and tells which. */
export function commitVersion(store: ObjectStore, version: number, actions: Action[]): Promise<boolean> {
  return store.create(logKey(version), Buffer.from(actions.map((action) => `${JSON.stringify(action)}\n`).join('')));
}

export function fieldsOf({ metaData }: Snapshot): DeltaField[] {
  return JSON.parse(metaData.schemaString).fields;
}

/** A table property, by its name without `delta.`. */
export function propertyOf({ metaData }: Snapshot, name: string): string | undefined {
  return metaData.configuration?.[`delta.${name}`];
}

export function hasWriterFeature({ protocol }: Snapshot, name: string): boolean {
  return protocol.writerFeatures?.includes(name) === true;
}
