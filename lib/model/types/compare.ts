import { type CqlType, isNested, type NestedType } from './cql-type.ts';
import { SCALARS } from './scalars.ts';
import { partsOf, partTypes } from './split.ts';

export type Compare = (a: Buffer, b: Buffer) => number;

/** Orders values of a type as Cassandra does. A zero-length value comes first. */
export function comparator(type: CqlType): Compare {
  const compare = isNested(type) ? nestedComparator(type) : (SCALARS[type.kind].compare ?? Buffer.compare);
  return (a, b) => (a.length === 0 || b.length === 0 ? a.length - b.length : compare(a, b));
}

function nestedComparator(type: NestedType): Compare {
  const comparators = partTypes(type).map(comparator);
  const split = partsOf(type);
  return (a, b) => {
    const left = split(a);
    const right = split(b);
    // A tuple or a UDT that ends early has nulls for the rest.
    const count = 'fields' in type ? comparators.length : Math.min(left.length, right.length);
    for (let i = 0; i < count; i++) {
      const x = left[i] ?? null;
      const y = right[i] ?? null;
      const order = x && y ? comparators[i % comparators.length](x, y) : Number(x !== null) - Number(y !== null);
      if (order !== 0) return order;
    }
    return 'fields' in type ? 0 : left.length - right.length;
  };
}
