// What a comparison leaves out, so that "no differences" is not taken for more than it says.

import { listNames } from '../../base/names.ts';
import { isKeyColumn, type Table, type TableColumn } from '../../model/table.ts';
import { scalarKinds } from '../../model/types/cql-type.ts';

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
