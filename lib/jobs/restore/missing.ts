// Works out what a restore must create. It changes and drops nothing that is there.

import { InvalidRequestError } from '../../base/errors.ts';
import { quoted } from '../../base/names.ts';
import { type Creation, creationsOf } from '../../model/cql-ddl.ts';
import type { ColumnSchema, KeyspaceSchema, TableSchema } from '../../model/keyspace.ts';
import { isKeyColumn } from '../../model/table.ts';

/** Throws if the keyspace has a type or a table of the same name and another definition. */
export function missingFrom(existing: KeyspaceSchema | undefined, wanted: KeyspaceSchema): Creation[] {
  if (!existing) return creationsOf(wanted);
  for (const type of wanted.types)
    expectSame('type', wanted, type.name, existing.types.find(named(type))?.fields, type.fields);
  for (const table of wanted.tables)
    expectSame('table', wanted, table.name, columnsOf(existing.tables.find(named(table))), columnsOf(table));
  const there = new Set(creationsOf(existing).map(({ what }) => what));
  return creationsOf(wanted).filter(({ what }) => !there.has(what));
}

const named =
  (wanted: { name: string }) =>
  (each: { name: string }): boolean =>
    each.name === wanted.name;

/** The key's order counts, and that of the other columns does not. */
function columnsOf(table?: TableSchema): ColumnSchema[] | undefined {
  const others = table?.columns.filter((column) => !isKeyColumn(column)).sort((a, b) => (a.name < b.name ? -1 : 1));
  return table && others && [...table.columns.filter(isKeyColumn), ...others];
}

function expectSame(
  kind: string,
  { name: keyspace }: KeyspaceSchema,
  name: string,
  there?: Partial<ColumnSchema>[],
  wanted: Partial<ColumnSchema>[] = [],
): void {
  if (!there) return;
  const show = (column?: Partial<ColumnSchema>): string =>
    column
      ? [quoted(column.name ?? ''), column.type, column.kind !== 'regular' && column.kind, column.order]
          .filter(Boolean)
          .join(' ')
      : 'nothing';
  const at = (there.length > wanted.length ? there : wanted).findIndex(
    (_, index) => show(there[index]) !== show(wanted[index]),
  );
  if (at < 0) return;
  throw new InvalidRequestError(
    `The ${kind} ${keyspace}.${name} exists with another definition: it has ${show(there[at])} where the backup has ${show(wanted[at])}. ` +
      'Restore to another `keyspace`, or leave the table out with `tables`.',
  );
}
