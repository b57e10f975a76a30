// What a comparison leaves out or has no use for, so that "no differences" is not taken for more than it says.
import { hasNoEffect, listNames } from '../../base/names.ts';
import { givenNames, namesWith } from '../../base/options/declare.ts';
import { expectUnmasked } from '../../cassandra/masks.ts';
import { isKeyColumn, type Table, type TableColumn } from '../../model/table.ts';
import { scalarKinds } from '../../model/types/cql-type.ts';
import { READING, sourceOptions } from '../../sources/files/options.ts';
import { checkNames } from '../../sources/files/unmatched-names.ts';
import type { RowSource } from '../../sources/row-source.ts';
import type { Manifest } from '../../tables/manifest.ts';
import type { VerifyRequest } from './options.ts';

const namesOf = (columns: TableColumn[]): string => listNames(columns.map(({ name }) => name));

/** What is not checked of the rows that are compared, given their columns. */
export function cellsNotChecked(table: Table, compared: readonly TableColumn[], byBytes: boolean): string[] {
  const absent = table.columns.filter((column) => !compared.includes(column));
  const decimals = compared.filter((column) => !isKeyColumn(column) && scalarKinds(column.type).includes('decimal'));
  return [
    ...(absent.length > 0 ? [`the columns ${namesOf(absent)}`] : []),
    ...(decimals.length > 0 && !byBytes ? [`the trailing zeros of decimals in ${namesOf(decimals)}`] : []),
    'write times and TTLs',
  ];
}

const READING_OPTIONS = namesWith(sourceOptions, (facts) => facts.group === READING);

/** Warns of the options of `verify` that have nothing to do. `manifest` is given if an export is walked by it. */
export function idleVerifyOptions(request: VerifyRequest, table: Table, manifest?: Manifest): string[] {
  const warnings = request.max_errors > 0 ? [hasNoEffect('max_errors', 'an unreadable row is a difference')] : [];
  if (!manifest)
    return request.page_size
      ? [...warnings, hasNoEffect('page_size', 'these rows are looked up one by one')]
      : warnings;
  const header = manifest.schema.columns.map(({ name }) => ({
    name,
    target: table.columns.find((column) => column.name === name),
  }));
  const given = givenNames(request, READING_OPTIONS);
  return [
    ...warnings,
    ...checkNames(request, table, [header]),
    ...given.map((name) => hasNoEffect(name, "an export's manifest says how to read it")),
  ];
}

export async function expectValuesToCompare(
  source: RowSource,
  table: Table,
  columns: TableColumn[],
): Promise<string[]> {
  const masks = await source.masks(table, columns);
  return expectUnmasked(masks, 'the files would be compared with the masks', 'leave those out with `ignore_columns`');
}
