export const SCALAR_KINDS = [
  'ascii',
  'bigint',
  'blob',
  'boolean',
  'counter',
  'date',
  'decimal',
  'double',
  'duration',
  'float',
  'inet',
  'int',
  'smallint',
  'text',
  'time',
  'timestamp',
  'timeuuid',
  'tinyint',
  'uuid',
  'varint',
] as const;

export type ScalarKind = (typeof SCALAR_KINDS)[number];

export type ScalarType = { kind: ScalarKind } | { kind: 'custom'; class_name: string };

export interface FieldType {
  name: string;
  type: CqlType;
}

export type NestedType =
  | { kind: 'list' | 'set'; element: CqlType; frozen: boolean }
  | { kind: 'vector'; element: CqlType; dimensions: number }
  | { kind: 'map'; key: CqlType; value: CqlType; frozen: boolean }
  | { kind: 'tuple'; fields: FieldType[] }
  | { kind: 'udt'; name: string; fields: FieldType[]; frozen: boolean };

/** A CQL type as plain data. Plans and manifests store it in this form. */
export type CqlType = ScalarType | NestedType;

/** The user-defined types of a keyspace, by name, with field types still in CQL's spelling. */
export type UserTypes = ReadonlyMap<string, { name: string; type: string }[]>;

/** The type of the column in which an `exact` export keeps CQL bytes, by column name. */
export const RAW_TYPE: NestedType = { kind: 'map', key: { kind: 'text' }, value: { kind: 'blob' }, frozen: true };

/** Whether values of the type hold other values. */
export function isNested(type: CqlType): type is NestedType {
  return 'element' in type || 'fields' in type || type.kind === 'map';
}

/** The kinds of a type's values, or of those that they hold. */
export function scalarKinds(type: CqlType): ScalarType['kind'][] {
  if (!isNested(type)) return [type.kind];
  if ('fields' in type) return type.fields.flatMap((field) => scalarKinds(field.type));
  return type.kind === 'map' ? [type.key, type.value].flatMap(scalarKinds) : scalarKinds(type.element);
}

/** Whether the type is a collection or UDT whose elements are cells of their own. */
export function isMultiCell(type: CqlType): boolean {
  return 'frozen' in type && !type.frozen;
}

/** Quotes a name for CQL. Every identifier that ringferry sends goes through this. */
export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** The type in CQL's spelling, for messages. Leaves out `frozen`. */
export function typeName(type: CqlType): string {
  switch (type.kind) {
    case 'list':
    case 'set':
      return `${type.kind}<${typeName(type.element)}>`;
    case 'vector':
      return `vector<${typeName(type.element)}, ${type.dimensions}>`;
    case 'map':
      return `map<${typeName(type.key)}, ${typeName(type.value)}>`;
    case 'tuple':
      return `tuple<${type.fields.map((field) => typeName(field.type)).join(', ')}>`;
    case 'udt':
      return type.name;
    case 'custom':
      return `'${type.class_name}'`;
    default:
      return type.kind;
  }
}
