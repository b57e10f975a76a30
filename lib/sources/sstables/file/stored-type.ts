// Types as Statistics.db names them, by Cassandra's Java classes: `MapType(UTF8Type,FrozenType(ListType(Int32Type)))`.
import type { TypeSchema } from '../../../model/keyspace.ts';
import { type CqlType, quoteName, type ScalarKind } from '../../../model/types/cql-type.ts';
import { packedWidth } from '../../../model/types/split.ts';
import { Damage } from '../rows/input.ts';

export interface StoredType {
  /** Without the package, if that is Cassandra's. */
  name: string;
  /** In hexadecimal, the name of a UDT's field. */
  label?: string;
  parts: StoredType[];
}

const PACKAGE = 'org.apache.cassandra.db.marshal.';
const MAX_NESTING = 200;

const SCALAR_CLASSES = new Map<string, ScalarKind>([
  ['AsciiType', 'ascii'],
  ['BooleanType', 'boolean'],
  ['ByteType', 'tinyint'],
  ['BytesType', 'blob'],
  ['CounterColumnType', 'counter'],
  ['DateType', 'timestamp'],
  ['DecimalType', 'decimal'],
  ['DoubleType', 'double'],
  ['DurationType', 'duration'],
  ['FloatType', 'float'],
  ['InetAddressType', 'inet'],
  ['Int32Type', 'int'],
  ['IntegerType', 'varint'],
  ['LexicalUUIDType', 'uuid'],
  ['LongType', 'bigint'],
  ['ShortType', 'smallint'],
  ['SimpleDateType', 'date'],
  ['TimeType', 'time'],
  ['TimeUUIDType', 'timeuuid'],
  ['TimestampType', 'timestamp'],
  ['UTF8Type', 'text'],
  ['UUIDType', 'uuid'],
]);

const NESTED_CLASSES = new Map([
  ['ListType', 'list'],
  ['SetType', 'set'],
  ['MapType', 'map'],
  ['TupleType', 'tuple'],
  ['UserType', 'udt'],
  ['VectorType', 'vector'],
]);

/** The other kinds that Cassandra has let a column of each kind be made from. A blob can be made from any. */
const MADE_FROM: Partial<Record<CqlType['kind'], string[]>> = {
  bigint: ['timestamp'],
  date: ['int'],
  text: ['ascii'],
  time: ['bigint'],
  timestamp: ['bigint'],
  tuple: ['udt'],
  udt: ['tuple'],
  uuid: ['timeuuid'],
  varint: ['int', 'bigint', 'timestamp'],
};

export function parseStoredType(text: string): StoredType {
  const tokens = text.match(/[(),]|[^(),\s]+/g) ?? [];
  let at = 0;
  function type(depth: number): StoredType {
    const word = tokens[at++];
    if (word === undefined || '(),'.includes(word) || depth > MAX_NESTING) throw new Damage('a type cannot be read');
    const colon = word.indexOf(':');
    const name = word.slice(colon + 1).replace(PACKAGE, '');
    const parts: StoredType[] = [];
    if (tokens[at] === '(') {
      do {
        at++;
        parts.push(type(depth + 1));
      } while (tokens[at] === ',');
      at++;
    }
    return { name, label: colon < 0 ? undefined : word.slice(0, colon), parts };
  }
  return type(0);
}

/** The type without what says how it is sorted or stored. */
function bare(type: StoredType): StoredType {
  const isWrapper = type.name === 'ReversedType' || type.name === 'FrozenType';
  return isWrapper && type.parts.length > 0 ? bare(type.parts[0]) : type;
}

export function kindOf(type: StoredType): string {
  const { name } = bare(type);
  return SCALAR_CLASSES.get(name) ?? NESTED_CLASSES.get(name) ?? name;
}

/** Bytes in each value, or `undefined` if each comes with its length. It is the rule that vectors have too. */
export function widthOf(type: StoredType): number | undefined {
  const { name, parts } = bare(type);
  if (name === 'EmptyType') return 0;
  const element = name === 'VectorType' && parts.length === 2 && widthOf(parts[0]);
  if (element) return element * Number(parts[1].name);
  const kind = SCALAR_CLASSES.get(name);
  return kind && kind !== 'counter' ? packedWidth({ kind }) : undefined;
}

export function hasElements({ name }: StoredType): boolean {
  return ['ListType', 'SetType', 'MapType', 'UserType'].includes(name);
}

/** Whether values that were stored with one type can be those of a column that now has another. */
export function canBecome(stored: StoredType, type: CqlType): boolean {
  const kind = kindOf(stored);
  if (type.kind === 'blob' || type.kind === 'custom') return true;
  if (kind !== type.kind) return MADE_FROM[type.kind]?.includes(kind) ?? false;
  const parts = bare(stored).parts.slice(kind === 'udt' ? 2 : 0, kind === 'vector' ? 1 : undefined);
  if ('fields' in type)
    return parts.every((part, at) => at < type.fields.length && canBecome(part, type.fields[at].type));
  if (type.kind === 'map')
    return parts.length === 2 && canBecome(parts[0], type.key) && canBecome(parts[1], type.value);
  return !('element' in type) || (parts.length === 1 && canBecome(parts[0], type.element));
}

/** The UDTs in a type, as they were when the file was written. */
export function userTypesIn(type: StoredType): TypeSchema[] {
  const inner = type.parts.flatMap(userTypesIn);
  if (type.name !== 'UserType' || type.parts.length < 2) return inner;
  const fields = type.parts.slice(2).map((part) => ({ name: fromHex(part.label ?? ''), type: spelled(part) }));
  return [...inner, { name: fromHex(type.parts[1].name), fields }];
}

function spelled(type: StoredType): string {
  const { name, parts } = bare(type);
  const kind = kindOf(type);
  if (kind === 'udt') return quoteName(fromHex(parts[1]?.name ?? ''));
  if (NESTED_CLASSES.has(name)) return `${kind}<${parts.map(spelled).join(', ')}>`;
  return SCALAR_CLASSES.has(name) || /^\d+$/.test(name) ? kind : `'${name}'`;
}

function fromHex(hex: string): string {
  return Buffer.from(hex, 'hex').toString();
}
