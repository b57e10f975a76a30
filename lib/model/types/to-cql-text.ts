// Values as cqlsh's COPY FROM reads them.
import { type CqlType, isNested, type NestedType, type ScalarType } from './cql-type.ts';
import { SCALARS } from './scalars.ts';
import { partTypes, splitter } from './split.ts';
import type { Render } from './to-text.ts';
import { expectLength, type Layout } from './value.ts';

const QUOTED_KINDS = ['text', 'ascii', 'inet', 'date', 'time'];
const BRACKETS = { list: '[]', vector: '[]', set: '{}', map: '{}', udt: '{}', tuple: '()' };

/** Renders scalars as plain text and nested values as CQL literals. */
export function cqlshRenderer(type: CqlType, layout: Layout): Render {
  return isNested(type) ? literalRenderer(type, layout) : scalarRenderer(type, layout);
}

/** cqlsh reads a date and time through a float, and has no years outside 1 to 9999. A count of milliseconds is exact. */
function scalarRenderer({ kind }: ScalarType, layout: Layout): Render {
  if (kind !== 'timestamp') return (bytes, start, length) => SCALARS[kind].format(bytes, start, length, layout);
  return (bytes, start, length) => {
    expectLength(length, 8);
    return String(bytes.readBigInt64BE(start));
  };
}

function partRenderer(type: CqlType, layout: Layout): Render {
  const render = cqlshRenderer(type, layout);
  if (!QUOTED_KINDS.includes(type.kind)) return render;
  return (bytes, start, length) => `'${render(bytes, start, length).replaceAll("'", "''")}'`;
}

/** A null field of a UDT is left out, and one of a tuple is left empty. */
function literalRenderer(type: NestedType, layout: Layout): Render {
  const split = splitter(type, layout);
  const renderers = partTypes(type).map((part) => partRenderer(part, layout));
  const labels = type.kind === 'udt' ? type.fields.map((field) => `${labelOf(field.name)}: `) : [];
  const [open, close] = BRACKETS[type.kind];
  return (bytes, start, length) => {
    const parts: string[] = [];
    split(bytes, start, length, (index, source, at, size) => {
      if (size >= 0) parts.push((labels[index] ?? '') + renderers[index % renderers.length](source, at, size));
      else if (type.kind !== 'udt') parts.push('');
    });
    const text = type.kind === 'map' ? joinEntries(parts) : parts.join(', ');
    return open + text + close;
  };
}

function joinEntries(parts: string[]): string {
  return Array.from({ length: parts.length / 2 }, (_, at) => `${parts[2 * at]}: ${parts[2 * at + 1]}`).join(', ');
}

function labelOf(name: string): string {
  return /^\w+$/.test(name) ? name : `'${name.replaceAll("'", "''")}'`;
}
