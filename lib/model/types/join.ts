// The reverse of split.ts: puts the parts of a nested value together.
import { type ByteSink, int32 } from './bytes.ts';
import { type Compare, comparator } from './compare.ts';
import { type FieldType, type NestedType, quoteName } from './cql-type.ts';
import type { Spelling } from './spelling.ts';
import { packedWidth } from './split.ts';
import { BadValue } from './value.ts';
import { writeVint } from './vint.ts';

/** Writes one part's bytes, or writes nothing and returns `false` for a null. */
export type WritePart = (index: number) => boolean;

/** Writes a nested value of `count` parts. A map has two for each entry. */
export type Join = (count: number, write: WritePart, out: ByteSink) => void;

function nullElement(): BadValue {
  return new BadValue('a collection cannot hold null');
}

export function joiner(type: NestedType, spelling: Spelling): Join {
  switch (type.kind) {
    case 'list':
      return joinCollection(1);
    case 'set':
      return joinCollection(1, spelling.keep_order ? undefined : comparator(type.element));
    case 'map':
      return joinCollection(2, spelling.keep_order ? undefined : comparator(type.key));
    case 'vector':
      return joinVector(type.dimensions, packedWidth(type.element) !== undefined);
    default:
      return (count, write, out) => {
        if (count !== type.fields.length) throw new BadValue(`it has ${count} fields, not ${type.fields.length}`);
        for (let i = 0; i < count; i++) out.closeValue(out.openValue(), write(i));
      };
  }
}

function joinCollection(partsPerEntry: number, compare?: Compare): Join {
  return (count, write, out) => {
    const start = out.length;
    out.int32(count / partsPerEntry);
    for (let i = 0; i < count; i++) {
      const at = out.openValue();
      if (!write(i)) throw nullElement();
      out.closeValue(at, true);
    }
    if (compare && count > partsPerEntry) sortEntries(out, start, partsPerEntry, compare);
  };
}

/** The server sorts a set or map only at the top level. One inside another value is stored as it is sent. */
function sortEntries(out: ByteSink, start: number, partsPerEntry: number, compare: Compare): void {
  const entries: { key: Buffer; from: number; to: number }[] = [];
  for (let at = start + 4; at < out.length; ) {
    const from = at;
    for (let part = 0; part < partsPerEntry; part++) at += 4 + int32(out.bytes, at);
    entries.push({ key: out.bytes.subarray(from + 4, from + 4 + int32(out.bytes, from)), from, to: at });
  }
  if (entries.every((entry, i) => i === 0 || compare(entries[i - 1].key, entry.key) < 0)) return;

  entries.sort((a, b) => compare(a.key, b.key));
  const distinct = entries.filter((entry, i) => i === 0 || compare(entries[i - 1].key, entry.key) !== 0);
  if (partsPerEntry === 2 && distinct.length < entries.length) throw new BadValue('it has the same key twice');
  const sorted = Buffer.concat(distinct.map(({ from, to }) => out.bytes.subarray(from, to)));
  out.length = start;
  out.int32(distinct.length);
  out.copy(sorted);
}

function joinVector(dimensions: number, packed: boolean): Join {
  return (count, write, out) => {
    if (count !== dimensions) throw new BadValue(`it has ${count} elements, not ${dimensions}`);
    for (let i = 0; i < count; i++) {
      const start = out.length;
      if (!write(i)) throw nullElement();
      if (packed) continue;
      const element = Buffer.from(out.bytes.subarray(start, out.length));
      out.length = start;
      writeVint(BigInt(element.length), out);
      out.copy(element);
    }
  };
}

/** For each field of a type, which of the given names is its own, or -1. Letter case counts only where it must. */
export function matchFields(fields: readonly FieldType[], names: readonly string[]): number[] {
  const sources = fields.map(() => -1);
  names.forEach((name, source) => {
    // SELECT JSON puts a name with capitals in quotes of its own.
    const own = fields.findIndex((field) => field.name === name);
    const exact = own >= 0 ? own : fields.findIndex((field) => quoteName(field.name) === name);
    const index = exact >= 0 ? exact : fields.findIndex((field) => field.name.toLowerCase() === name.toLowerCase());
    if (index < 0)
      throw new BadValue(
        `its field ${JSON.stringify(name)} is none of ${fields.map((field) => field.name).join(', ')}`,
      );
    if (sources[index] >= 0) throw new BadValue(`it has the field ${JSON.stringify(name)} twice`);
    sources[index] = source;
  });
  return sources;
}
