// The Arrow form of declared types, and how a file's values become those of a type that has since been widened.
import {
  Binary,
  Bool,
  Data,
  type DataType,
  DateDay,
  Decimal,
  Field,
  Float32,
  Float64,
  Int8,
  Int16,
  Int32,
  Int64,
  List,
  Map_,
  Null,
  Precision,
  Struct,
  Timestamp,
  TimestampMicrosecond,
  TimestampMillisecond,
  Type,
  Utf8,
} from 'apache-arrow';
import { unscaledAt } from './arrow-values.ts';
import { MILLIS_PER_DAY } from './calendar.ts';
import type { DeclaredType } from './declared.ts';

/** How arrays of one type become those of another. */
export interface Cast {
  type: DataType;
  convert(data: Data): Data;
}

type Details = DataType & { bitWidth: number; precision: number; scale: number; unit: number; timezone?: string };

const NAMED: Record<string, () => DataType> = {
  binary: () => new Binary(),
  boolean: () => new Bool(),
  byte: () => new Int8(),
  date: () => new DateDay(),
  double: () => new Float64(),
  float: () => new Float32(),
  integer: () => new Int32(),
  long: () => new Int64(),
  short: () => new Int16(),
  string: () => new Utf8(),
  timestamp: () => new TimestampMicrosecond('UTC'),
  timestamp_ntz: () => new TimestampMicrosecond(),
};
const DECIMAL = /^decimal\((\d+), *(\d+)\)$/;

/** A name that we do not know gives the Null type. */
export function arrowTypeOf(type: DeclaredType): DataType {
  if (typeof type === 'string') {
    const [, precision, scale] = DECIMAL.exec(type) ?? [];
    if (precision) return new Decimal(Number(scale), Number(precision));
    return Object.hasOwn(NAMED, type) ? NAMED[type]() : new Null();
  }
  if ('element' in type) return listOf(arrowTypeOf(type.element));
  if ('key' in type) return mapOf(arrowTypeOf(type.key), arrowTypeOf(type.value));
  return new Struct(type.fields.map((field) => new Field(field.name, arrowTypeOf(field.type), true)));
}

export function listOf(element: DataType): DataType {
  return new List(new Field('element', element, true));
}

export function mapOf(key: DataType, value: DataType): DataType {
  const entry = new Struct([new Field('key', key, false), new Field('value', value, true)]);
  return new Map_(new Field('key_value', entry as never, false));
}

/** An array with nothing but nulls. */
export function nullsOf(type: DataType, length: number): Data {
  const validity = new Uint8Array((length >> 3) + 1);
  return new Data(type, 0, length, length, [undefined, undefined, validity] as never);
}

/** The cast to a declared type from that of a file, or `undefined` if there is none or the values need none. */
export function castTo(wanted: DataType, from: DataType): Cast | undefined {
  const [to, was] = [wanted, from] as Details[];
  switch (to.typeId) {
    case Type.Int:
      if (was.typeId !== Type.Int || was.bitWidth >= to.bitWidth) return undefined;
      return valueCast(to, (values) => to.ArrayType.from(values, to.bitWidth === 64 ? BigInt : Number));
    case Type.Float:
      return toDouble(to, was);
    case Type.Decimal:
      return toDecimal(to, was);
    case Type.Timestamp:
      return toTimestamp(to, was);
    case Type.Utf8:
      return was.typeId === Type.Binary ? sameBytes(to) : undefined;
    case Type.Binary:
      return was.typeId === Type.Utf8 ? sameBytes(to) : undefined;
    default:
      return undefined;
  }
}

function toDouble(to: Details, from: Details): Cast | undefined {
  const isNarrow = from.typeId === Type.Int ? from.bitWidth <= 32 : from.precision === Precision.SINGLE;
  if (to.precision !== Precision.DOUBLE || !isNarrow || from.typeId === Type.Decimal) return undefined;
  return valueCast(to, (values) => Float64Array.from(values));
}

function toDecimal(to: Details, from: Details): Cast | undefined {
  const isInteger = from.typeId === Type.Int;
  if (!isInteger && !(from.typeId === Type.Decimal && from.bitWidth === 128 && from.scale < to.scale)) return undefined;
  const factor = 10n ** BigInt(to.scale - (isInteger ? 0 : from.scale));
  return valueCast(to, (values, length) => {
    const halves = new BigUint64Array(2 * length);
    for (let row = 0; row < length; row++) {
      const unscaled = (isInteger ? BigInt(values[row]) : unscaledAt(values, row, from.bitWidth / 32)) * factor;
      halves[2 * row] = unscaled;
      halves[2 * row + 1] = unscaled >> 64n;
    }
    return new Uint32Array(halves.buffer);
  });
}

/** Whether a timestamp is a moment or a wall clock's reading is for the table to say. Some writers leave it out of the file. */
function toTimestamp(to: Details, from: Details): Cast | undefined {
  if (from.typeId === Type.Timestamp) return sameBytes(new Timestamp(from.unit, to.timezone));
  if (from.typeId !== Type.Date || to.timezone) return undefined;
  const toMillis = (days: number): bigint => BigInt(days) * BigInt(MILLIS_PER_DAY);
  return valueCast(new TimestampMillisecond(), (values) => BigInt64Array.from(values as number[], toMillis));
}

function sameBytes(type: DataType): Cast {
  return { type, convert: (data) => data.clone(type) };
}

function valueCast(type: DataType, change: (values: Data['values'], length: number) => Data['values']): Cast {
  return {
    type,
    convert: ({ values, length, nullCount, nullBitmap }) =>
      new Data(type, 0, length, nullCount, [undefined, change(values, length), nullBitmap] as never),
  };
}
