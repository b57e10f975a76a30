import { type DataType, Type } from 'apache-arrow';
import { type ArrowHints, familyOf, isNull, lookUp, type Read, spanOf, textReader } from './arrow-values.ts';
import type { Literal } from './literal.ts';

/** Reads any Arrow value as a literal, which is how a rejected row is shown and saved. */
export function literalReader(type: DataType, hints: ArrowHints): Read<Literal> {
  if (type.typeId === Type.Null) return () => ({ kind: 'null' });
  const read = valueReader(type, hints);
  return (data, row) => (isNull(data, row) ? { kind: 'null' } : read(data, row));
}

function valueReader(type: DataType, hints: ArrowHints): Read<Literal> {
  if (type.typeId === Type.Dictionary) {
    const read = literalReader(Reflect.get(type, 'dictionary'), hints);
    return (data, row) => read(...lookUp(data, row));
  }
  const family = familyOf(type, hints);
  if (family) {
    const read = textReader(type, hints);
    const kind = ['boolean', 'integer', 'float', 'decimal'].includes(family) ? 'word' : 'string';
    return (data, row) => ({ kind, text: read(data, row) });
  }
  const fields = (type.typeId === Type.Map ? type.children[0].type : type).children ?? [];
  const readers: Read<Literal>[] = fields.map((field: { type: DataType }) => literalReader(field.type, hints));
  if (type.typeId === Type.Struct) {
    const keys = type.children.map((field): Literal => ({ kind: 'string', text: field.name }));
    return (data, row) => ({ kind: 'map', keys, values: readers.map((read, i) => read(data.children[i], row)) });
  }
  return (data, row) => {
    const [start, end] = spanOf(data, row);
    const arrays = type.typeId === Type.Map ? data.children[0].children : data.children;
    const [items, values] = readers.map((read, i) =>
      Array.from({ length: end - start }, (_, at) => read(arrays[i], start + at)),
    );
    return values ? { kind: 'map', keys: items, values } : { kind: 'list', items };
  };
}
