// Types in Spark's spelling, which is how users name and see the types of an export.
import { type DataType, Precision, Type } from 'apache-arrow';

export type SparkType =
  | { name: 'array'; parts: [SparkType] }
  | { name: 'map'; parts: [SparkType, SparkType] }
  | { name: 'struct'; parts: SparkType[]; fields: string[] }
  | { name: 'decimal'; precision: number; scale: number }
  | {
      name:
        | 'string'
        | 'binary'
        | 'boolean'
        | 'tinyint'
        | 'smallint'
        | 'int'
        | 'bigint'
        | 'float'
        | 'double'
        | 'date'
        | 'timestamp';
    };

export const INTEGER_BYTES: Record<string, number> = { tinyint: 1, smallint: 2, int: 4, bigint: 8 };

const PLAIN: Record<number, SparkType['name']> = {
  [Type.Utf8]: 'string',
  [Type.Binary]: 'binary',
  [Type.Bool]: 'boolean',
  [Type.Date]: 'date',
  [Type.Timestamp]: 'timestamp',
};

/** The type that Spark sees in a column that we wrote. */
export function sparkTypeOf(type: DataType): SparkType {
  const { bitWidth, precision, scale } = type as DataType & Record<string, number>;
  const partsOf = (parent: DataType): SparkType[] => parent.children.map((field) => sparkTypeOf(field.type));
  switch (type.typeId) {
    case Type.List:
      return { name: 'array', parts: partsOf(type) as [SparkType] };
    case Type.Map:
      return { name: 'map', parts: partsOf(type.children[0].type) as [SparkType, SparkType] };
    case Type.Struct:
      return { name: 'struct', parts: partsOf(type), fields: type.children.map((field) => field.name) };
    case Type.Decimal:
      return { name: 'decimal', precision, scale };
    case Type.Float:
      return { name: precision === Precision.SINGLE ? 'float' : 'double' };
    default:
      return {
        name: PLAIN[type.typeId] ?? Object.keys(INTEGER_BYTES).find((name) => INTEGER_BYTES[name] * 8 === bitWidth),
      } as SparkType;
  }
}

/** A name as DDL writes it. */
export function ddlName(name: string): string {
  return /^[a-z_]\w*$/i.test(name) ? name : `\`${name.replaceAll('`', '``')}\``;
}

/** The type in DDL, such as `MAP<STRING, DECIMAL(38,18)>`. */
export function ddlOf(type: SparkType): string {
  if (type.name === 'decimal') return `DECIMAL(${type.precision},${type.scale})`;
  if (!('parts' in type)) return type.name.toUpperCase();
  const parts = type.parts.map(
    (part, index) => ('fields' in type ? `${ddlName(type.fields[index])}: ` : '') + ddlOf(part),
  );
  return `${type.name.toUpperCase()}<${parts.join(', ')}>`;
}

const JSON_NAMES: Record<string, string> = { tinyint: 'byte', smallint: 'short', int: 'integer', bigint: 'long' };

/** The type as Spark's and Delta's JSON schemas write it. */
export function sparkJson(type: SparkType): unknown {
  switch (type.name) {
    case 'array':
      return { type: 'array', elementType: sparkJson(type.parts[0]), containsNull: true };
    case 'map':
      return {
        type: 'map',
        keyType: sparkJson(type.parts[0]),
        valueType: sparkJson(type.parts[1]),
        valueContainsNull: true,
      };
    case 'struct':
      return {
        type: 'struct',
        fields: type.fields.map((name, i) => ({ name, type: sparkJson(type.parts[i]), nullable: true, metadata: {} })),
      };
    default:
      return JSON_NAMES[type.name] ?? ddlOf(type).toLowerCase();
  }
}

/** The DDL for a type in such a JSON schema. */
export function ddlFromJson(json: unknown): string {
  if (typeof json !== 'object' || json === null) return String(json);
  const { type, elementType, keyType, valueType, fields } = json as Record<string, unknown>;
  if (type === 'array') return `ARRAY<${ddlFromJson(elementType)}>`;
  if (type === 'map') return `MAP<${ddlFromJson(keyType)}, ${ddlFromJson(valueType)}>`;
  const named = Array.isArray(fields)
    ? fields.map((field) => `${ddlName(String(field?.name))}: ${ddlFromJson(field?.type)}`)
    : [];
  return `STRUCT<${named.join(', ')}>`;
}

/** The numbers of which a double cannot hold every one. */
export const FINER_THAN_DOUBLE: readonly string[] = ['bigint', 'counter', 'varint', 'decimal'];
