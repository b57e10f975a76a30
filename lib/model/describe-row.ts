import { type Cells, cellAt } from './cells.ts';
import { primaryKey, type Table } from './table.ts';
import type { CqlType } from './types/cql-type.ts';
import { describeValue } from './types/to-text.ts';

/** A cell as JSON. */
export function describeCell(type: CqlType, cells: Cells, row: number, column: number): string {
  const cell = cellAt(cells, row, column);
  return cell ? describeValue(type, cell, 0, cell.length) : 'null';
}

/** A row's primary key as a JSON object, given which cells hold it. */
export function describeKey(table: Table, cells: Cells, row: number, keyCells: readonly number[]): string {
  const parts = primaryKey(table).map(
    ({ name, type }, index) => `${JSON.stringify(name)}:${describeCell(type, cells, row, keyCells[index])}`,
  );
  return `{${parts.join(',')}}`;
}
