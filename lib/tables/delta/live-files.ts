import { JobFailedError } from '../../base/errors.ts';
import type { ObjectStore, StoredObject } from '../../storage/object-store.ts';
import type { InputFile } from '../table-format.ts';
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
