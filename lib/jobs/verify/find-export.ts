// Decides whether an input is an export that can be walked side by side with the table.
import { isDeepStrictEqual } from 'node:util';
import { primaryKey, type Table } from '../../model/table.ts';
import type { ObjectStore } from '../../storage/object-store.ts';
import { TABLE_FORMATS } from '../../tables/list.ts';
import type { FoundExport } from '../../tables/table-format.ts';
import type { VerifyRequest } from './options.ts';

/** The export at the input, or else why its rows must be looked up one by one. */
export async function findExport(
  store: ObjectStore,
  table: Table,
  request: VerifyRequest,
): Promise<FoundExport | { obstacle: string }> {
  const found = await anyExport(store);
  if ('obstacle' in found) return found;
  if (request.mapping) return { obstacle: '`mapping` is set' };
  if (request.constants) return { obstacle: '`constants` is set' };
  const order = (of: Table): unknown => [of.partitioner, primaryKey(of)];
  if (!isDeepStrictEqual(order(found.manifest.table), order(table)))
    return { obstacle: 'the export is of a table with another primary key or partitioner' };
  return found;
}

async function anyExport(store: ObjectStore): Promise<FoundExport | { obstacle: string }> {
  for (const format of TABLE_FORMATS) {
    const found = await format.findExport(store);
    if (found) return found;
  }
  return { obstacle: 'the input is not a whole export with its manifest' };
}
