// Values as cqlsh's COPY FROM reads them.
import { type CqlType, isNested, type NestedType, type ScalarType } from './cql-type.ts';
import { expectLength, type Layout } from './scalar.ts';
import { SCALARS } from './scalars.ts';
import { partTypes, splitter } from './split.ts';
import type { Render } from './to-text.ts';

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
    let text = '';
    split(bytes, start, length, (index, source, at, size) => {
      if (size < 0 && type.kind === 'udt') return;
      const isFirst = type.kind === 'udt' ? text === '' : index === 0;
      if (!isFirst) text += type.kind === 'map' && index % 2 === 1 ? ': ' : ', ';
      if (size >= 0) text += (labels[index] ?? '') + renderers[index % renderers.length](source, at, size);
    });
    return open + text + close;
  };
}

function labelOf(name: string): string {
  return /^\w+$/.test(name) ? name : `'${name.replaceAll("'", "''")}'`;
}
