// Inputs that are a table with a log, or lie in one.
import { InvalidRequestError } from '../../base/errors.ts';
import { BATCH_NUMBER } from '../../model/added-columns.ts';
import { openStore } from '../../storage/location.ts';
import { type ObjectStore, StoreError } from '../../storage/object-store.ts';
import { TABLE_LOGS } from '../../tables/list.ts';
import type { InputFile, TableLog } from '../../tables/table-format.ts';

/** The table at a location with its live files, if a log there says which those are. */
export async function loggedTable(store: ObjectStore): Promise<{ log: TableLog; files: InputFile[] } | undefined> {
  for (const log of TABLE_LOGS) {
    const files = await log.liveFiles(store);
    if (files) return { log, files };
  }
  return undefined;
}

/** Refuses files that lie in a Delta table but are no longer part of it, since they hold deleted and older rows. */
export async function expectLive(store: ObjectStore, objects: InputFile[]): Promise<void> {
  const urls = objects.map(({ key }) => store.url(key)).filter((url) => url.endsWith('.parquet'));
  const tableOf = (url: string): string => url.replace(/(\/[^/=]+=[^/]*)*\/[^/]+$/, '');
  for (const folder of new Set(urls.map(tableOf))) {
    const table = await openStore(folder);
    // A folder above the input need not be readable.
    const live = await loggedTable(table).catch((error) =>
      error instanceof StoreError ? undefined : Promise.reject(error),
    );
    const current = live && new Set(live.files.map(({ key }) => table.url(key)));
    const dead = current && urls.find((url) => tableOf(url) === folder && !current.has(url));
    if (dead)
      throw new InvalidRequestError(
        `${dead} is no longer part of the Delta table at ${folder}. Give that table as \`input\`.`,
      );
  }
}

/** A compaction mixes the batches of a change feed, whose order only their files' names give. */
export function expectBatchOrder(store: ObjectStore, objects: InputFile[]): void {
  const isMixed = ({ key, constants }: InputFile): boolean =>
    !key.startsWith('batch-') && constants?.some(([name]) => name === BATCH_NUMBER) === true;
  if (objects.some(isMixed))
    throw new InvalidRequestError(
      `${store.location} is a change feed that has been compacted or rewritten, so its rows may be out of order. ` +
        'Import a copy with only the last row for each key, with `ordered` set to false.',
    );
}
