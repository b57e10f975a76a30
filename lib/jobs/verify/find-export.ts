// Decides whether an input is an export that can be walked side by side with the table.
import { isDeepStrictEqual } from 'node:util';
import { primaryKey, type Table } from '../../model/table.ts';
import { isSideFile, type ObjectStore, type StoredObject } from '../../storage/object-store.ts';
import { deltaFiles } from '../../tables/delta/live-files.ts';
import { findDeltaManifests } from '../../tables/delta/manifest.ts';
import { appendManifest, findManifest, type Manifest } from '../../tables/manifest.ts';
import type { VerifyRequest } from '../requests.ts';

export interface FoundExport {
  manifest: Manifest;
  /** The data files that are there. */
  objects: StoredObject[];
}

/** The export at the input, or else why its rows must be looked up one by one. */
export async function findExport(
  store: ObjectStore,
  table: Table,
  request: VerifyRequest,
): Promise<FoundExport | { obstacle: string }> {
  const found = (await plainExport(store)) ?? (await deltaExport(store));
  if ('obstacle' in found) return found;
  if (request.mapping) return { obstacle: '`mapping` is set' };
  if (request.constants) return { obstacle: '`constants` is set' };
  const order = (of: Table): unknown => [of.partitioner, primaryKey(of)];
  if (!isDeepStrictEqual(order(found.manifest.table), order(table)))
    return { obstacle: 'the export is of a table with another primary key or partitioner' };
  return found;
}

async function plainExport(store: ObjectStore): Promise<FoundExport | undefined> {
  const manifest = await findManifest(store);
  if (!manifest) return undefined;
  const objects: StoredObject[] = [];
  for await (const object of store.list('', isSideFile)) objects.push(object);
  return { manifest, objects };
}

async function deltaExport(store: ObjectStore): Promise<FoundExport | { obstacle: string }> {
  const manifests = await findDeltaManifests(store);
  if (manifests.length === 0) return { obstacle: 'the input is not a whole export with its manifest' };
  const objects = (await deltaFiles(store)) ?? [];
  const manifest = manifests.reduce(appendManifest);
  const live = objects.map(({ key }) => key).sort();
  if (!isDeepStrictEqual(live, manifest.files.map(({ path }) => path).sort()))
    return { obstacle: 'the Delta table has been changed since it was exported' };
  if (!manifests.every(({ schema }) => isDeepStrictEqual(schema, manifest.schema)))
    return { obstacle: 'the exports in the Delta table have different columns' };
  return { manifest, objects };
}
