// Places between the rows of a table, in Cassandra's order.
import { type Cells, cellAt } from './cells.ts';
import { joinKey, tokenOf } from './ring/hash.ts';
import { compareTokens } from './ring/token-range.ts';
import { keyOf } from './row-layout.ts';
import { partitionKey, type Table } from './table.ts';
import { comparator } from './types/compare.ts';

/** A place in a partition: before (-1) or after (1) all the rows whose clustering keys start with some values. */
export interface Bound {
  /** The row of a partition that has only static values has nulls, which come first. */
  values: (Buffer | null)[];
  side: -1 | 1;
}

/** Without `within`, it lies after every row of its token. */
export interface Position {
  token: bigint;
  within?: Bound & { key: Buffer[] };
}

/** The rows between two positions. */
export interface Span {
  from: Position;
  to: Position;
}

/** Whether a row, whose first cells are its primary key, comes after a position. */
export type IsAfter = (cells: Cells, row: number, position: Position) => boolean;

/** Orders two values of the clustering column at an index. */
export type ValueOrder = (index: number, a: Buffer | null, b: Buffer | null) => number;

export function valueOrder(table: Table): ValueOrder {
  const columns = table.columns
    .filter(({ kind }) => kind === 'clustering')
    .map(({ type, order }) => ({ compare: comparator(type), sign: order === 'desc' ? -1 : 1 }));
  return (index, a, b) => (a && b ? columns[index].sign * columns[index].compare(a, b) : Number(!b) - Number(!a));
}

export function compareBounds(order: ValueOrder, a: Bound, b: Bound): number {
  for (let index = 0; index < a.values.length && index < b.values.length; index++) {
    const found = order(index, a.values[index], b.values[index]);
    if (found !== 0) return found;
  }
  if (a.values.length === b.values.length) return a.side - b.side;
  return a.values.length < b.values.length ? a.side : -b.side;
}

export function afterTest(table: Table): IsAfter {
  const partitionCells = partitionKey(table).length;
  const order = valueOrder(table);
  return (cells, row, { token, within }) => {
    const key = keyOf(cells, row, partitionCells);
    if (!within?.key.every((part, index) => part.equals(key[index]))) {
      const byToken = compareTokens(tokenOf(table.partitioner, key), token);
      return (byToken || (within ? joinKey(key).compare(joinKey(within.key)) : -1)) > 0;
    }
    for (const [index, value] of within.values.entries()) {
      const found = order(index, cellAt(cells, row, partitionCells + index), value);
      if (found !== 0) return found > 0;
    }
    return within.side < 0;
  };
}

/** The first of some rows that passes a test which all later ones pass too, or `end`. */
export function firstPassing(start: number, end: number, test: (row: number) => boolean): number {
  let low = start;
  let high = end;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (test(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}
