import { InvalidRequestError, JobFailedError } from '../../base/errors.ts';
import { BATCH_NUMBER } from '../../model/added-columns.ts';
import type { InputFile, Inputs } from '../../sources/files/inputs.ts';
import { openStore } from '../../storage/location.ts';
import { type ObjectStore, type StoredObject, StoreError } from '../../storage/object-store.ts';
import { expectSupported } from './features.ts';
import { fieldsOf, lacksFeature, readSnapshot } from './log.ts';

/** The live files of a Delta table's latest version, with their partition values, or `undefined` if it is no Delta table. */
export async function deltaFiles(store: ObjectStore): Promise<InputFile[] | undefined> {
  const snapshot = await readSnapshot(store);
  if (!snapshot) return undefined;
  expectSupported(store, snapshot, 'read');
  if (
    fieldsOf(snapshot).some(({ name, type }) => type === 'binary' && snapshot.metaData.partitionColumns.includes(name))
  )
    throw lacksFeature(store, 'a binary partition column');
  const objects = new Map<string, StoredObject>();
  for await (const object of store.list('', (segment) => segment === '_delta_log')) objects.set(object.key, object);

  const names = fieldsOf(snapshot).map(({ name }) => name);
  return [...snapshot.files.values()].map(({ path, size, rows, partitionValues }) => {
    if (/^([a-z0-9]+:)?\//i.test(path)) throw lacksFeature(store, 'files outside its folder, as a shallow clone does');
    const object = objects.get(decodeURIComponent(path));
    if (!object)
      throw new JobFailedError(`The Delta table at ${store.location} lists ${path}, which is gone. Repair the table.`);
    if (object.size !== size)
      throw new JobFailedError(
        `The Delta table at ${store.location} lists ${path} with ${size} bytes, and it has ${object.size}. Repair the table.`,
      );
    // A column that a file lacks is a partition's value, or was added later and is null. An empty value is null too.
    return {
      ...object,
      constants: names.map((name) => [name, partitionValues?.[name] || null]),
      rows,
    };
  });
}

/** Refuses files that lie in a Delta table but are no longer part of it, since they hold deleted and older rows. */
export async function expectLive({ store, objects }: Inputs): Promise<void> {
  const urls = objects.map(({ key }) => store.url(key)).filter((url) => url.endsWith('.parquet'));
  const tableOf = (url: string): string => url.replace(/(\/[^/=]+=[^/]*)*\/[^/]+$/, '');
  for (const folder of new Set(urls.map(tableOf))) {
    const table = await openStore(folder);
    // A folder above the input need not be readable.
    const live = await deltaFiles(table).catch((error) =>
      error instanceof StoreError ? undefined : Promise.reject(error),
    );
    const current = live && new Set(live.map(({ key }) => table.url(key)));
    const dead = current && urls.find((url) => tableOf(url) === folder && !current.has(url));
    if (dead)
      throw new InvalidRequestError(
        `${dead} is no longer part of the Delta table at ${folder}. Give that table as \`input\`.`,
      );
  }
}

/** A compaction mixes the batches of a change feed, whose order only their files' names give. */
export function expectBatchOrder({ store, objects }: Inputs): void {
  const isMixed = ({ key, constants }: InputFile): boolean =>
    !key.startsWith('batch-') && constants?.some(([name]) => name === BATCH_NUMBER) === true;
  if (objects.some(isMixed))
    throw new InvalidRequestError(
      `${store.location} is a change feed that has been compacted or rewritten, so its rows may be out of order. ` +
        'Import a copy with only the last row for each key, with `ordered` set to false.',
    );
}
