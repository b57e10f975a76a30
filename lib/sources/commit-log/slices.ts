// The parts of a partition that are read back. Each is what one CQL query can ask for, and may be more than has changed.
import { type Bound, compareBounds, type ValueOrder, valueOrder } from '../../model/position.ts';
import type { Table } from '../../model/table.ts';
import { quoteName } from '../../model/types/cql-type.ts';
import { fromHex, type ScanQuery } from '../query.ts';
import type { ChangedPartition, StoredBound } from './shipped.ts';

/** The rows whose clustering keys start with `prefix`, and whose next value lies between two, in the table's order. */
export interface Slice {
  prefix: string[];
  start?: { value: string; is_inside: boolean };
  end?: { value: string; is_inside: boolean };
}

export const WHOLE: Slice = { prefix: [] };

export function boundsOf({ prefix, start, end }: Slice): [Bound, Bound] {
  const bound = (edge: Slice['start'], outward: -1 | 1): Bound => ({
    values: (edge ? [...prefix, edge.value] : prefix).map(fromHex),
    side: !edge || edge.is_inside ? outward : (-outward as -1 | 1),
  });
  return [bound(start, -1), bound(end, 1)];
}

/** A function that gives the slices which cover a partition's changed rows: in order, and none overlapping another. */
export function slicer(table: Table): (changed: ChangedPartition) => Slice[] {
  const order = valueOrder(table);
  return ({ rows = [], ranges = [] }) => {
    // A range would not say whether it takes in a COMPACT STORAGE row whose key ends early.
    const ofRanges = ranges
      .map((range) => covering(order, range))
      .map((slice) => (table.is_compact ? { prefix: slice.prefix } : slice));
    const sorted = [...rows.map((prefix) => ({ prefix })), ...ofRanges]
      .map((slice: Slice) => ({ slice, bounds: boundsOf(slice) }))
      .sort((a, b) => compareBounds(order, a.bounds[0], b.bounds[0]) || compareBounds(order, b.bounds[1], a.bounds[1]));
    const merged: typeof sorted = [];
    for (const next of sorted) {
      const last = merged.at(-1);
      if (!last || compareBounds(order, last.bounds[1], next.bounds[0]) <= 0) {
        merged.push(next);
      } else if (compareBounds(order, last.bounds[1], next.bounds[1]) < 0) {
        // Two slices that overlap in part are ranges of one column, under one prefix.
        last.slice = { ...last.slice, end: next.slice.end };
        last.bounds = boundsOf(last.slice);
      }
    }
    return merged.map(({ slice }) => slice);
  };
}

function covering(order: ValueOrder, [start, end]: [StoredBound, StoredBound]): Slice {
  const differing = start.values.findIndex(
    (value, index) => index >= end.values.length || order(index, fromHex(value), fromHex(end.values[index])) !== 0,
  );
  const shared = differing < 0 ? start.values.length : differing;
  const edge = ({ values, side }: StoredBound, outward: number): Slice['start'] =>
    values.length > shared
      ? { value: values[shared], is_inside: values.length > shared + 1 || side === outward }
      : undefined;
  return { prefix: start.values.slice(0, shared), start: edge(start, -1), end: edge(end, 1) };
}

/** The query for a slice of one partition. */
export function sliceQuery(table: Table, query: ScanQuery, { prefix, start, end }: Slice): ScanQuery {
  const clustering = table.columns.filter(({ kind }) => kind === 'clustering');
  const next = clustering[prefix.length];
  const [after, before] = next?.order === 'desc' ? '<>' : '><';
  const edges = [start && { ...start, op: after }, end && { ...end, op: before }].filter((edge) => edge !== undefined);
  return {
    ...query,
    pinned: true,
    relations: [
      ...prefix.map((_, index) => `${quoteName(clustering[index].name)} = ?`),
      ...edges.map(({ op, is_inside }) => `${quoteName(next.name)} ${op}${is_inside ? '=' : ''} ?`),
    ],
    values: [...prefix, ...edges.map(({ value }) => value)],
  };
}
