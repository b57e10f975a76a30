// Shortcuts that write the usual values of a type as text, with no string in between. They give what `format` gives.
import { type ByteSink, int32 } from './bytes.ts';
import { formatDay, MILLIS_PER_DAY } from './calendar.ts';
import type { CqlType } from './cql-type.ts';
import { floatText } from './floats.ts';
import { writeUuidText } from './uuid.ts';

/**
 * What it writes needs no quotes in CSV and no escape in JSON. When it returns `false`, what it has written is to be
 * dropped, and `format` decides.
 */
export type Print = (bytes: Buffer, start: number, length: number, out: ByteSink) => boolean;

const ZERO = 0x30;
const SPACE = 0x20;
const MAX_TEXT_BYTES = 1024;
const IS_PLAIN = Uint8Array.from({ length: 256 }, (_, code) =>
  Number(/[ !#-+\--[\]-~]/.test(String.fromCharCode(code))),
);
const POWERS_OF_TEN = Float64Array.from({ length: 17 }, (_, exponent) => Number(`1e${exponent}`));
/** A smaller number would have too few digits left after its zeros. */
const SMALLEST_SHORT = 1e-3;
const number = new DataView(new ArrayBuffer(8));
let lastDay = { days: 0, text: formatDay(0) };

function writeAscii(text: string, out: ByteSink): void {
  const at = out.take(text.length);
  const target = out.bytes;
  for (let i = 0; i < text.length; i++) target[at + i] = text.charCodeAt(i);
}

/** Writes a whole number under 2^31 with so many digits. */
function writeDigits(value: number, count: number, out: ByteSink): void {
  const first = out.take(count);
  const target = out.bytes;
  let rest = value | 0;
  for (let at = first + count - 1; at >= first; at--) {
    const tens = (rest / 10) | 0;
    target[at] = ZERO + rest - tens * 10;
    rest = tens;
  }
}

function writeLongDigits(value: number, count: number, out: ByteSink): void {
  const high = Math.floor(value / 1e9);
  if (count > 9) writeDigits(high, count - 9, out);
  writeDigits(value - high * 1e9, Math.min(count, 9), out);
}

function digitsIn(size: number): number {
  let count = 1;
  while (size >= POWERS_OF_TEN[count]) count++;
  return count;
}

/** A 64-bit integer as a number, or NaN if it is too large to be divided exactly. */
function readLong(bytes: Buffer, start: number): number {
  const high = int32(bytes, start);
  return Math.abs(high) < 2 ** 17 ? high * 2 ** 32 + (int32(bytes, start + 4) >>> 0) : Number.NaN;
}

function printInteger(value: number, out: ByteSink): boolean {
  if (Number.isNaN(value)) return false;
  const size = Math.abs(value);
  if (value < 0) out.byte(0x2d);
  writeLongDigits(size, digitsIn(size), out);
  return true;
}

/** A decimal of up to 6 or 15 digits that reads back as the float or double is its shortest text. */
function printFloating(value: number, width: 4 | 8, out: ByteSink): boolean {
  if (!Number.isFinite(value) || value === 0) return value === 0 && 1 / value > 0 && printInteger(0, out);
  const size = Math.abs(value);
  const safeDigits = width === 4 ? 6 : 15;
  if (size >= SMALLEST_SHORT && size < POWERS_OF_TEN[safeDigits]) {
    const decimals = safeDigits - digitsIn(size);
    const scaled = Math.round(size * POWERS_OF_TEN[decimals]);
    const nearest = scaled / POWERS_OF_TEN[decimals];
    if ((width === 4 ? Math.fround(nearest) : nearest) === size) return printDecimal(value < 0, scaled, decimals, out);
  }
  writeAscii(floatText(value, width), out);
  return true;
}

function printDecimal(isNegative: boolean, scaled: number, decimals: number, out: ByteSink): boolean {
  const whole = Math.floor(scaled / POWERS_OF_TEN[decimals]);
  const fraction = scaled - whole * POWERS_OF_TEN[decimals];
  if (isNegative) out.byte(0x2d);
  writeLongDigits(whole, digitsIn(whole), out);
  if (fraction === 0) return true;
  out.byte(0x2e);
  writeLongDigits(fraction, decimals, out);
  while (out.bytes[out.length - 1] === ZERO) out.length--;
  return true;
}

function writeDay(days: number, out: ByteSink): void {
  if (days !== lastDay.days) lastDay = { days, text: formatDay(days) };
  writeAscii(lastDay.text, out);
}

const printTimestamp: Print = (bytes, start, length, out) => {
  const millis = length === 8 ? readLong(bytes, start) : Number.NaN;
  if (Number.isNaN(millis)) return false;
  const days = Math.floor(millis / MILLIS_PER_DAY);
  const ofDay = (millis - days * MILLIS_PER_DAY) | 0;
  writeDay(days, out);
  out.byte(0x54);
  writeDigits(ofDay / 3_600_000, 2, out);
  out.byte(0x3a);
  writeDigits((ofDay % 3_600_000) / 60_000, 2, out);
  out.byte(0x3a);
  writeDigits((ofDay % 60_000) / 1000, 2, out);
  out.byte(0x2e);
  writeDigits(ofDay % 1000, 3, out);
  out.byte(0x5a);
  return true;
};

const printDate: Print = (bytes, start, length, out) => {
  if (length === 4) writeDay(int32(bytes, start) ^ 0x80000000, out);
  return length === 4;
};

const printText: Print = (bytes, start, length, out) => {
  if (length === 0 || length > MAX_TEXT_BYTES || bytes[start] === SPACE || bytes[start + length - 1] === SPACE)
    return false;
  const at = out.take(length);
  const target = out.bytes;
  let isPlain = 1;
  for (let i = 0; i < length; i++) {
    const byte = bytes[start + i];
    target[at + i] = byte;
    isPlain &= IS_PLAIN[byte];
  }
  return isPlain === 1;
};

const printUuid: Print = (bytes, start, length, out) => {
  if (length === 16) writeUuidText(bytes, start, length, out);
  return length === 16;
};

const printBoolean: Print = (bytes, start, length, out) => {
  writeAscii(bytes[start] === 1 ? 'true' : 'false', out);
  return length === 1 && bytes[start] <= 1;
};

const printFloat: Print = (bytes, start, length, out) => {
  if (length !== 4) return false;
  number.setInt32(0, int32(bytes, start));
  return printFloating(number.getFloat32(0), 4, out);
};

const printDouble: Print = (bytes, start, length, out) => {
  if (length !== 8) return false;
  number.setInt32(0, int32(bytes, start));
  number.setInt32(4, int32(bytes, start + 4));
  return printFloating(number.getFloat64(0), 8, out);
};

const printInt: Print = (bytes, start, length, out) => length === 4 && printInteger(int32(bytes, start), out);
const printLong: Print = (bytes, start, length, out) => length === 8 && printInteger(readLong(bytes, start), out);

export const PRINTERS: Partial<Record<CqlType['kind'], Print>> = {
  ascii: printText,
  text: printText,
  uuid: printUuid,
  timeuuid: printUuid,
  boolean: printBoolean,
  int: printInt,
  bigint: printLong,
  counter: printLong,
  float: printFloat,
  double: printDouble,
  date: printDate,
  timestamp: printTimestamp,
};
