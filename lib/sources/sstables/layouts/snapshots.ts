// The folders of `nodetool snapshot`, of one node or of many: `…/<keyspace>/<table>-<id>/snapshots/<tag>/`.
import { InvalidRequestError } from '../../../base/errors.ts';
import { listNames, quoted } from '../../../base/names.ts';
import type { ObjectStore } from '../../../storage/object-store.ts';
import {
  type BackedUpTable,
  type Backup,
  type BackupRequest,
  choiceWarnings,
  IncompleteError,
  noSuchBackup,
  pickName,
} from './backup.ts';
import { listSnapshots, type SnapshotFolder, timeOf } from './snapshot-folders.ts';
import { readSnapshot } from './snapshot-table.ts';

/** Cassandra takes these by itself, and they hold what was then removed. */
const AUTOMATIC = /^(truncated|dropped|pre-scrub)-\d+/;

export async function openSnapshots(store: ObjectStore, request: BackupRequest): Promise<Backup> {
  const all = await listSnapshots(store);
  const keyspace = pickName(
    request.keyspace,
    all.map((folder) => folder.keyspace),
    `${store.location} has no snapshot of the keyspace`,
  );
  const ofKeyspace = all.filter((folder) => folder.keyspace === keyspace);
  const allTables = tablesIn(ofKeyspace);
  const only = request.table && pickName(request.table, allTables, `No snapshot of ${keyspace} has the table`);
  const wanted = ofKeyspace.filter(({ table }) => !only || table === only);

  function backupOf(name: string, warnings: string[]): Backup {
    const tables = tablesIn(ofKeyspace.filter(({ tag }) => tag === name));
    const absent = only ? [] : allTables.filter((table) => !tables.includes(table));
    const aboutAbsent = `The snapshot ${quoted(name)} does not have ${listNames(absent)}, which other snapshots do.`;
    const find = (table: string): Promise<BackedUpTable> => findTable(store, ofKeyspace, name, table);
    return { name, keyspace, tables, views: [], warnings: absent.length ? [...warnings, aboutAbsent] : warnings, find };
  }

  const tags = [...new Set(wanted.map(({ tag }) => tag))];
  const { backup_name } = request;
  if (backup_name !== undefined && tags.includes(backup_name)) return backupOf(backup_name, []);
  if (backup_name !== undefined) throw noSuchBackup(backup_name, tags, `of ${only ?? keyspace} in ${store.location}`);
  const { tag, warnings } = await latestComplete(store, wanted, tags);
  return backupOf(tag, warnings);
}

const tablesIn = (folders: readonly SnapshotFolder[]): string[] => [...new Set(folders.map(({ table }) => table))];

async function latestComplete(
  store: ObjectStore,
  folders: SnapshotFolder[],
  tags: string[],
): Promise<{ tag: string; warnings: string[] }> {
  const candidates: { tag: string; time: number; tables: string[] }[] = [];
  for (const tag of tags.filter((each) => !AUTOMATIC.test(each))) {
    const own = folders.filter((folder) => folder.tag === tag);
    candidates.push({ tag, time: await timeOf(own), tables: tablesIn(own) });
  }
  const skipped: [string, IncompleteError][] = [];
  for (const { tag, time, tables } of candidates.sort((a, b) => b.time - a.time)) {
    try {
      for (const table of tables) await findTable(store, folders, tag, table);
    } catch (error) {
      if (!(error instanceof IncompleteError)) throw error;
      skipped.push([tag, error]);
      continue;
    }
    const faults = skipped.map(([name, { fault }]): [string, string] => [name, fault]);
    return { tag, warnings: choiceWarnings(tag, time, faults) };
  }
  if (skipped.length > 0) throw skipped[0][1];
  throw new InvalidRequestError(
    `${store.location} has only snapshots of data that was then removed: ${listNames(tags)}. To read one, give it as \`backup_name\`.`,
  );
}

async function findTable(
  store: ObjectStore,
  all: SnapshotFolder[],
  tag: string,
  table: string,
): Promise<BackedUpTable> {
  const ofTable = all.filter((folder) => folder.table === table);
  const own = ofTable.filter((folder) => folder.tag === tag);
  const found = await readSnapshot(store, own);
  const count = (folders: SnapshotFolder[]): number => folders.filter(({ hasManifest }) => hasManifest).length;
  const nodes = new Set(own.map(({ node }) => node));
  for (const other of new Set(ofTable.map((folder) => folder.tag))) {
    const theirs = ofTable.filter((folder) => folder.tag === other);
    if (count(theirs) <= count(own) || (await timeOf(theirs)) > found.takenAt) continue;
    const lacking = theirs.map(({ node }) => node).filter((node) => !nodes.has(node));
    const fewer = `has ${table} of ${count(own)} of the ${count(theirs)} nodes that the earlier ${quoted(other)} has`;
    // Where each backup has folders of its own, they do not tell a node that is missing from one that has left.
    if (lacking.length === theirs.length) found.warnings.push(`The snapshot ${quoted(tag)} ${fewer}.`);
    else
      throw new IncompleteError(
        tag,
        `it ${fewer}, and lacks ${listNames(lacking)}`,
        "Copy that node's snapshot, or choose another `backup_name`. If the node has left the ring, move its folder away.",
      );
  }
  return found;
}
