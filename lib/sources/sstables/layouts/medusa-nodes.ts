// What Medusa keeps of each node F under `F/<backup>/meta/`, and the index of its backups.
import pMap from 'p-map';
import * as z from 'zod';
import { InvalidRequestError } from '../../../base/errors.ts';
import { quoted } from '../../../base/names.ts';
import type { RingNode } from '../../../model/ring/token-map.ts';
import { type ObjectStore, STORE_CONCURRENCY, type StoredObject } from '../../../storage/object-store.ts';
import type { SSTableFiles } from '../../planned-backup.ts';
import { tableOfFolder } from './backup.ts';
import { groupSSTables } from './components.ts';
import { readJson } from './meta-files.ts';

const INDEX = 'index/backup_index/';
const MARKER = /^([^/]+)\/(started|finished)_([^/]+)_(\d+)\.timestamp$/;
/** Cassandra rewrites these in place, so a differential backup may share a later one than its manifest knows. */
const REWRITTEN = /-(Statistics|Summary)\.db$/;

const manifestShape = z.array(
  z.object({
    keyspace: z.string(),
    columnfamily: z.string(),
    objects: z.array(z.object({ path: z.string(), size: z.coerce.number() })),
  }),
);
const token = z.union([z.int(), z.string().regex(/^-?\d+$/)]).transform(BigInt);
const tokenMapShape = z.record(
  z.string(),
  z.object({ tokens: z.array(token), dc: z.string().nullish(), rack: z.string().nullish() }),
);
const serverShape = z.object({ server_type: z.string(), release_version: z.string() });

/** A backup as the index has it. */
export interface IndexedBackup {
  name: string;
  /** When each node began, in milliseconds. */
  started: Map<string, number>;
  finished: Set<string>;
  takenAt: number;
}

export interface MedusaNode {
  name: string;
  /** The start of the keys of its small files. */
  meta: string;
  manifest: z.infer<typeof manifestShape>;
  release?: number;
}

export interface MedusaNodes {
  /** Those that have finished. */
  nodes: MedusaNode[];
  faults: Map<string, string>;
  ring: RingNode[];
  /** Set if the nodes disagree about the ring. */
  conflict?: string;
}

/** The latest comes first. */
export async function readIndex(store: ObjectStore): Promise<IndexedBackup[]> {
  const backups = new Map<string, IndexedBackup>();
  for await (const { key } of store.list(INDEX)) {
    const [, name, event, node, seconds] = MARKER.exec(key.slice(INDEX.length)) ?? [];
    if (name === undefined) continue;
    const backup: IndexedBackup = backups.get(name) ?? { name, started: new Map(), finished: new Set(), takenAt: 0 };
    backups.set(name, backup);
    if (event === 'finished') backup.finished.add(node);
    else backup.started.set(node, Math.max(1000 * Number(seconds), backup.started.get(node) ?? 0));
    backup.takenAt = Math.max(0, ...backup.started.values());
  }
  return [...backups.values()].sort((a, b) => b.takenAt - a.takenAt);
}

/** A node's token map has only its own data centre. */
export async function readNodes(store: ObjectStore, backup: IndexedBackup): Promise<MedusaNodes> {
  const names = [...new Set([...backup.started.keys(), ...backup.finished])].sort();
  const read = await pMap(names, (name) => readNode(store, backup, name), { concurrency: STORE_CONCURRENCY });
  const ring = new Map<string, RingNode>();
  const views = new Map<string, string>();
  const found: MedusaNodes = { nodes: [], faults: new Map(), ring: [] };
  for (const [index, { node, members }] of read.entries()) {
    if (typeof node === 'string') found.faults.set(names[index], node);
    else found.nodes.push(node);
    const view = members.map(({ address, tokens }) => `${address}:${tokens.toSorted()}`).sort();
    for (const member of members) {
      if ((views.get(member.datacenter) ?? view.join()) !== view.join()) found.conflict = names[index];
      ring.set(member.address, member);
    }
    for (const { datacenter } of members) views.set(datacenter, view.join());
  }
  for (const name of ring.keys()) if (!names.includes(name)) found.faults.set(name, 'it was not backed up');
  return { ...found, ring: [...ring.values()] };
}

/** In place of a node that cannot be used, gives the reason. */
async function readNode(
  store: ObjectStore,
  backup: IndexedBackup,
  name: string,
): Promise<{ node: MedusaNode | string; members: RingNode[] }> {
  const meta = `${name}/${backup.name}/meta/`;
  const [manifest, tokenMap, server] = await Promise.all([
    readJson(store, `${meta}manifest.json`, manifestShape),
    readJson(store, `${meta}tokenmap.json`, tokenMapShape),
    readJson(store, `${meta}server_version.json`, serverShape),
  ]);
  if (server && server.server_type !== 'cassandra')
    throw new InvalidRequestError(
      `The backup ${quoted(backup.name)} is of ${quoted(server.server_type.toUpperCase())}, which has formats of its own. Read the table over CQL, with \`host\`.`,
    );
  const members = Object.entries(tokenMap ?? {}).map(([address, { tokens, dc, rack }]) => ({
    address,
    datacenter: dc ?? '',
    rack: rack ?? '',
    tokens,
  }));
  const faulty = (node: string): { node: string; members: RingNode[] } => ({ node, members });
  if (!backup.finished.has(name) || !backup.started.has(name)) return faulty('it has not finished');
  if (!manifest) return faulty(`${store.url(`${meta}manifest.json`)} is missing or damaged`);
  if (manifest.length === 0) return faulty('its manifest is empty, as Medusa leaves it when nodetool fails');
  if (!tokenMap) return faulty(`${store.url(`${meta}tokenmap.json`)} is missing or damaged`);
  if (!Object.hasOwn(tokenMap, name)) return faulty('its token map does not have it by that name');
  // Medusa writes 3.11.9 for a server whose version it could not learn.
  const isKnown = server && server.release_version !== '3.11.9';
  return {
    node: { name, meta, manifest, release: isKnown ? Number.parseInt(server.release_version, 10) : undefined },
    members,
  };
}

/** The SSTables of one table on one node, or else what it lacks. Only the manifest says which files are this backup's. */
export async function filesOf(
  store: ObjectStore,
  node: MedusaNode,
  keyspace: string,
  table: string,
): Promise<{ folder: string; sstables: SSTableFiles[] } | string> {
  const sections = node.manifest.filter(
    (each) => each.keyspace === keyspace && tableOfFolder(each.columnfamily) === table,
  );
  const folders = new Set(sections.map(({ columnfamily }) => columnfamily));
  if (folders.size !== 1) return `its manifest has ${folders.size === 0 ? 'no' : 'more than one'} ${keyspace}.${table}`;
  const [folder] = folders;
  // A path starts at the root of a bucket, and the backup may have been moved since.
  const roots = [node.meta.replace(/meta\/$/, 'data/'), `${node.name}/data/`].map(
    (root) => `${root}${keyspace}/${folder}/`,
  );
  const listed = new Map<string, number>();
  for (const { path, size } of sections.flatMap(({ objects }) => objects)) {
    const root = roots.find((each) => `/${path}`.includes(`/${each}`));
    if (root === undefined) return `its manifest has ${quoted(path)}, which is not among its own files`;
    const name = path.slice(path.lastIndexOf(root) + root.length);
    // A subfolder holds an index.
    if (!name.includes('/')) listed.set(root + name, size);
  }

  const objects: StoredObject[] = [];
  for (const root of roots.filter((each) => [...listed.keys()].some((key) => key.startsWith(each))))
    for await (const object of store.list(root)) if (listed.has(object.key)) objects.push(object);
  const { sstables, missing } = groupSSTables(objects, (key) => store.url(key));
  const fault = faultIn(listed, objects, missing);
  return fault ? `${store.url(fault.key)} ${fault.problem}` : { folder, sstables };
}

function faultIn(
  listed: Map<string, number>,
  objects: StoredObject[],
  missing: string[],
): { key: string; problem: string } | undefined {
  const present = new Set(objects.map(({ key }) => key));
  // Every SSTable has a Statistics.db, which shows if the manifest itself has lost a Data.db.
  const needed = [...listed.keys()].map((key) => key.replace(/-Statistics\.db$/, '-Data.db'));
  const key = [...listed.keys(), ...needed].find((each) => !present.has(each)) ?? missing[0];
  if (key !== undefined) return { key, problem: 'is missing' };
  const cut = objects.find((object) => object.size !== listed.get(object.key) && !REWRITTEN.test(object.key));
  return cut && { key: cut.key, problem: `has ${cut.size} bytes, and its manifest says ${listed.get(cut.key)}` };
}
