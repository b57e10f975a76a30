import { int32 } from './bytes.ts';
import { type CqlType, isNested, type NestedType } from './cql-type.ts';
import type { Split, Visit } from './nested-columns.ts';
import { SCALARS } from './scalars.ts';
import { BadValue, expectLength, type Layout, malformed } from './value.ts';
import { readVint, shortestVint, vintLength } from './vint.ts';

/** Custom types that Cassandra ships and packs into vectors without lengths. */
const PACKED_CUSTOM_WIDTHS = new Map([
  ['org.apache.cassandra.db.marshal.DateType', 8],
  ['org.apache.cassandra.db.marshal.LexicalUUIDType', 16],
]);

/** Bytes that each value of the type takes in a vector, or `undefined` if each comes with its length. */
export function packedWidth(type: CqlType): number | undefined {
  if (type.kind === 'custom') return PACKED_CUSTOM_WIDTHS.get(type.class_name);
  if (!isNested(type)) return SCALARS[type.kind].packedWidth;
  const element = type.kind === 'vector' && packedWidth(type.element);
  return element ? element * type.dimensions : undefined;
}

/** Visits the length-prefixed part at `at`, and returns where the next one starts. */
function visitPart(index: number, bytes: Buffer, at: number, end: number, visit: Visit): number {
  const length = int32(bytes, at);
  const next = at + 4 + Math.max(length, 0);
  if (next > end) throw new BadValue('one of its parts runs past its end');
  visit(index, bytes, at + 4, length);
  return next;
}

function splitCollection(partsPerEntry: number): Split {
  return (bytes, start, length, visit) => {
    if (length < 4) throw malformed(length);
    const parts = int32(bytes, start) * partsPerEntry;
    let at = start + 4;
    for (let i = 0; i < parts; i++) at = visitPart(i, bytes, at, start + length, visit);
    if (at !== start + length || parts < 0) throw malformed(length);
  };
}

/** A value written before fields were added to its type ends early, and the missing fields are null. */
function splitFields(count: number, layout: Layout): Split {
  return (bytes, start, length, visit) => {
    if (length === 0) throw malformed(length);
    const end = start + length;
    let at = start;
    for (let i = 0; i < count; i++) {
      if (at === end || int32(bytes, at) < -1) layout.bytesLost = true;
      if (at === end) visit(i, bytes, at, -1);
      else at = visitPart(i, bytes, at, end, visit);
    }
    if (at !== end) throw new BadValue('it has more fields than its type had when the job was planned');
  };
}

function splitVector(dimensions: number, width: number | undefined, layout: Layout): Split {
  if (width !== undefined) {
    return (bytes, start, length, visit) => {
      expectLength(length, dimensions * width);
      for (let i = 0; i < dimensions; i++) visit(i, bytes, start + i * width, width);
    };
  }
  return (bytes, start, length, visit) => {
    const end = start + length;
    let at = start;
    for (let i = 0; i < dimensions; i++) {
      const from = at + vintLength(bytes[at]);
      if (from > end) throw malformed(length);
      const size = readVint(bytes, at);
      if (shortestVint(size) !== from - at) layout.bytesLost = true;
      at = from + Number(size);
      if (at > end) throw malformed(length);
      visit(i, bytes, from, at - from);
    }
    if (at !== end) throw malformed(length);
  };
}

/** The function that takes values of a nested type apart. */
export function splitter(type: NestedType, layout: Layout): Split {
  switch (type.kind) {
    case 'list':
    case 'set':
      return splitCollection(1);
    case 'map':
      return splitCollection(2);
    case 'vector':
      return splitVector(type.dimensions, packedWidth(type.element), layout);
    default:
      return splitFields(type.fields.length, layout);
  }
}

/** The type of the part that `splitter` hands over at `index` is `partTypes(type)[index % length]`. */
export function partTypes(type: NestedType): CqlType[] {
  if ('element' in type) return [type.element];
  return type.kind === 'map' ? [type.key, type.value] : type.fields.map((field) => field.type);
}

/** A function that gives the parts of a value as buffers, for callers that need them all at once. */
export function partsOf(type: NestedType): (value: Buffer) => (Buffer | null)[] {
  const split = splitter(type, { exact: true, inPrimaryKey: false, bytesLost: false });
  return (value) => {
    const parts: (Buffer | null)[] = [];
    split(value, 0, value.length, (_, bytes, at, length) =>
      parts.push(length < 0 ? null : bytes.subarray(at, at + length)),
    );
    return parts;
  };
}
