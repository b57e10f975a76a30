// Cassandra's order of the rows and range tombstones of a partition.
import type { TableColumn } from '../../../model/table.ts';
import { comparator } from '../../../model/types/compare.ts';
import { type CqlType, isNested } from '../../../model/types/cql-type.ts';
import { SCALARS } from '../../../model/types/scalars.ts';
import { compareSigned } from '../../../model/types/value.ts';
import type { RowDecoder } from './codec.ts';

/** Orders the items whose heads two decoders have read. */
export type ItemOrder = (a: RowDecoder, b: RowDecoder) => number;

export function itemOrder(clustering: readonly TableColumn[]): ItemOrder {
  const signs = clustering.map(({ order }) => (order === 'desc' ? -1 : 1));
  const signBits = clustering.map(({ type }) => signBitOf(type));
  const comparators = clustering.map(({ type }) => comparator(type));
  const bytesOf = ({ input, starts, lengths }: RowDecoder, index: number): Buffer =>
    input.bytes.subarray(starts[index], starts[index] + lengths[index]);

  function compareValues(a: RowDecoder, b: RowDecoder, index: number): number {
    // Null comes first in either direction.
    if (a.lengths[index] < 0 || b.lengths[index] < 0) return a.lengths[index] - b.lengths[index];
    const signBit = signBits[index];
    if (signBit !== undefined) return signs[index] * compareBytes(a, b, index, signBit);
    return signs[index] * comparators[index](bytesOf(a, index), bytesOf(b, index));
  }

  return (a, b) => {
    for (let index = 0; index < a.size && index < b.size; index++) {
      const order = compareValues(a, b, index);
      if (order !== 0) return order;
    }
    if (a.size === b.size) return a.side - b.side;
    return a.size < b.size ? a.side : -b.side;
  };
}

/** Most keys sort by their bytes, once this bit of the first is flipped. Others give `undefined`. */
function signBitOf(type: CqlType): number | undefined {
  if (isNested(type)) return undefined;
  const { compare } = SCALARS[type.kind];
  if (compare === undefined) return 0;
  return compare === compareSigned ? 0x80 : undefined;
}

function compareBytes(a: RowDecoder, b: RowDecoder, index: number, signBit: number): number {
  const left = a.input.bytes;
  const right = b.input.bytes;
  const leftStart = a.starts[index];
  const rightStart = b.starts[index];
  const length = Math.min(a.lengths[index], b.lengths[index]);
  for (let i = 0; i < length; i++) {
    const x = left[leftStart + i];
    const y = right[rightStart + i];
    if (x !== y) return i === 0 ? (x ^ signBit) - (y ^ signBit) : x - y;
  }
  return a.lengths[index] - b.lengths[index];
}
