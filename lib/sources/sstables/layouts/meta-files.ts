// The small files that describe a backup.
import { isDeepStrictEqual } from 'node:util';
import type * as z from 'zod';
import { InvalidRequestError } from '../../../base/errors.ts';
import type { ObjectStore } from '../../../storage/object-store.ts';
import type { DeclaredTable } from './schema-file.ts';

/** A string, or a whole number that `JSON.parse` could round. */
const STRING_OR_LONG = /"(?:[^"\\]|\\.)*"|(?<![\d.])(-?\d{16,})(?![\d.eE])/g;

/** Gives `undefined` for a file that is missing or has another shape. Long numbers come as text. */
export async function readJson<T>(store: ObjectStore, key: string, shape: z.ZodType<T>): Promise<T | undefined> {
  const text = (await store.get(key))?.toString();
  if (text === undefined) return undefined;
  try {
    return shape.parse(JSON.parse(text.replace(STRING_OR_LONG, (whole, long) => (long ? `"${long}"` : whole))));
  } catch {
    return undefined;
  }
}

/** The one definition that the nodes have of a table, given with the place of each. */
export function agreedTable(found: readonly [string, DeclaredTable][]): DeclaredTable {
  const [[firstUrl, first]] = found;
  const essence = ({ columns, dropped, types }: DeclaredTable): unknown[] => [
    new Set(columns),
    new Map(dropped),
    new Set(types),
  ];
  const other = found.find(([, table]) => !isDeepStrictEqual(essence(table), essence(first)));
  if (!other) return first;
  throw new InvalidRequestError(
    `${firstUrl} and ${other[0]} disagree about the table ${first.name}, so its schema changed while it was backed up. Choose another \`backup_name\`.`,
  );
}
