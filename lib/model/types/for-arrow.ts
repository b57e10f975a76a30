import { type DataType, Precision, Type } from 'apache-arrow';
import { type ArrowHints, familyOf } from './arrow-values.ts';
import type { CqlType, ScalarKind } from './cql-type.ts';
import { type ArrowFamily, BadValue } from './value.ts';

const KINDS: Partial<Record<ArrowFamily, ScalarKind>> = {
  binary: 'blob',
  boolean: 'boolean',
  date: 'date',
  decimal: 'decimal',
  duration: 'duration',
  string: 'text',
  time: 'time',
  timestamp: 'timestamp',
};
const INTEGERS: Record<number, ScalarKind> = { 8: 'tinyint', 16: 'smallint', 32: 'int', 64: 'bigint', 128: 'varint' };

/**
 * The CQL type that holds the values of an Arrow type. A struct becomes a UDT whose name starts with `name`.
 * Collections are frozen, since Cassandra would otherwise store an empty one as null.
 */
export function cqlTypeFor(type: DataType, hints: ArrowHints, name: string): CqlType {
  if (type.typeId === Type.Dictionary) return cqlTypeFor(Reflect.get(type, 'dictionary'), hints, name);
  if (type.typeId === Type.Null) return { kind: 'text' };
  const family = familyOf(type, hints);
  if (family) return { kind: hints.disguised?.get(type) === 'uuid' ? 'uuid' : (KINDS[family] ?? numberKind(type)) };
  const part = (parent: DataType, index: number, more = ''): CqlType =>
    cqlTypeFor(parent.children[index].type, hints, name + more);
  switch (type.typeId) {
    case Type.List:
    case Type.LargeList:
    case Type.FixedSizeList:
      return { kind: 'list', element: part(type, 0), frozen: true };
    case Type.Map:
      return {
        kind: 'map',
        key: part(type.children[0].type, 0, '_key'),
        value: part(type.children[0].type, 1),
        frozen: true,
      };
    case Type.Struct: {
      const fields = type.children.map((field, index) => ({
        name: field.name,
        type: part(type, index, `_${field.name}`),
      }));
      return { kind: 'udt', name: name.toLowerCase().replace(/\W/g, '_'), fields, frozen: true };
    }
    default:
      throw new BadValue(`Cassandra has no type for ${type}`);
  }
}

function numberKind(type: DataType): ScalarKind {
  const { precision, bitWidth, isSigned } = type as DataType & Record<string, number>;
  if (type.typeId === Type.Float) return precision === Precision.DOUBLE ? 'double' : 'float';
  return INTEGERS[isSigned ? bitWidth : 2 * bitWidth];
}
