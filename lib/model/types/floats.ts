import { Float32, Float64, Precision, Type } from 'apache-arrow';
import { type ByteSink, readDigits } from './bytes.ts';
import { NumberColumn } from './column.ts';
import { digitsOf, plainNumber } from './number-text.ts';
import type { Scalar } from './scalar.ts';
import type { Spelling } from './spelling.ts';
import { BadValue, expectLength, NUMBERS, needsRounding } from './value.ts';

const SPECIAL = /^([+-]?)(?:(nan)|inf|infinity)$/i;
/** Digits that always survive in a float and in a double. */
const SAFE_DIGITS = { 4: 6, 8: 15 };
const MIN_NORMAL_DOUBLE = 2 ** -1022;
const POWERS_OF_TEN = Array.from({ length: 16 }, (_, exponent) => Number(`1e${exponent}`));

/** The fewest digits that read back as the same 32-bit float. */
function shortestFloat(value: number): number {
  for (let digits = 6; digits < 9; digits++) {
    const shorter = Number(value.toPrecision(digits));
    if (Math.fround(shorter) === value) return shorter;
  }
  return Number(value.toPrecision(9));
}

/** The shortest text that reads back as the same float (4 bytes) or double (8 bytes). */
export function floatText(value: number, width: 4 | 8): string {
  return Object.is(value, -0) ? '-0.0' : String(width === 4 ? shortestFloat(value) : value);
}

/** Whether the text is the stored number, rounded to the text's own digits apart from trailing zeros, or its shortest text. */
function keepsDigits(plain: string, stored: number, width: 4 | 8): boolean {
  const { unscaled, scale } = digitsOf(plain);
  if (unscaled === 0n || stored === 0) return unscaled === 0n;
  const all = String(unscaled).replace('-', '');
  const digits = all.replace(/0+$/, '');
  const lastPlace = all.length - digits.length - scale;
  const size = Math.abs(stored);
  // In units of the last digit. Java 17, and so DSBulk and Spark, cuts numbers of this size off instead of rounding them.
  const tolerance = size >= 1e24 && size < 1e26 ? 0.999 : 0.501;
  if (width === 4)
    return Math.abs(stored - Number(plain)) < tolerance * 10 ** lastPlace || shortestFloat(stored) === Number(plain);
  if (digits.length <= SAFE_DIGITS[8] && size >= MIN_NORMAL_DOUBLE) return true;
  if (size.toExponential().replace(/\.|e.*/g, '') === digits) return true;
  if (digits.length > 97) return false;
  const held = digitsOf(size.toExponential(digits.length + 3));
  const unit = 10n ** BigInt(held.scale + lastPlace);
  return Math.abs(Number(held.unscaled - BigInt(digits) * unit)) < tolerance * Number(unit);
}

function parseFloating(text: string, width: 4 | 8, spelling: Spelling): number {
  const special = SPECIAL.exec(text);
  if (special) return special[2] ? Number.NaN : Number(`${special[1]}Infinity`);
  const plain = plainNumber(text, spelling);
  const value = width === 4 ? Math.fround(Number(plain)) : Number(plain);
  if (!Number.isFinite(value)) throw new BadValue('it is too large');
  if (spelling.allow_rounding || keepsDigits(plain, value, width)) return value;
  throw needsRounding(`it would become ${floatText(value, width)}`);
}

/** Reads `-123.456` if it has few enough digits that one division gives the nearest number, or else gives NaN. */
function readShortDecimal(bytes: Uint8Array, start: number, end: number, mostDigits: number): number {
  const first = bytes[start] === 0x2d ? start + 1 : start;
  let point = first;
  while (point < end && bytes[point] !== 0x2e) point++;
  const decimals = Math.max(0, end - point - 1);
  if (point === first || point - first + decimals > mostDigits) return Number.NaN;
  const whole = readDigits(bytes, first, point);
  const fraction = readDigits(bytes, point + 1, end);
  if (whole < 0 || fraction < 0) return Number.NaN;
  const value = (whole * POWERS_OF_TEN[decimals] + fraction) / POWERS_OF_TEN[decimals];
  return first > start ? -value : value;
}

/** Reads the shortest text of a double, or else gives NaN. */
function readPrintedDouble(bytes: Uint8Array, start: number, end: number): number {
  const text = Buffer.from(bytes.buffer, bytes.byteOffset + start, end - start).toString('latin1');
  const value = Number(text);
  return Number.isFinite(value) && String(value) === text ? value : Number.NaN;
}

function floating(width: 4 | 8): Scalar {
  const usualNaN = Buffer.from(width === 4 ? '7fc00000' : '7ff8000000000000', 'hex');
  const read = (bytes: Buffer, at = 0): number => (width === 4 ? bytes.readFloatBE(at) : bytes.readDoubleBE(at));

  function write(value: number, out: ByteSink): void {
    const at = out.take(width);
    if (Number.isNaN(value)) usualNaN.copy(out.bytes, at);
    else if (width === 4) out.view.setFloat32(at, value);
    else out.view.setFloat64(at, value);
  }

  return {
    packedWidth: width,
    bareInJson: (text) => Number.isFinite(Number(text)),
    column: () => new NumberColumn(width === 4 ? new Float32() : new Float64(), width),
    format(bytes, start, length, layout) {
      expectLength(length, width);
      const value = read(bytes, start);
      if (Number.isNaN(value) && usualNaN.compare(bytes, start, start + width) !== 0) layout.bytesLost = true;
      return floatText(value, width);
    },
    parse: (text, out, spelling) => write(parseFloating(text, width, spelling), out),
    parseBytes(bytes, start, end, out, { decimal_mark, seen }) {
      if (decimal_mark === 'comma' || decimal_mark === 'unclear' || seen) return false;
      let value = readShortDecimal(bytes, start, end, SAFE_DIGITS[width]);
      if (Number.isNaN(value) && width === 8 && end - start > SAFE_DIGITS[8])
        value = readPrintedDouble(bytes, start, end);
      if (!Number.isNaN(value)) write(value, out);
      return !Number.isNaN(value);
    },
    takes: NUMBERS,
    fromArrow(from) {
      if (from.typeId !== Type.Float) return undefined;
      const precision = Reflect.get(from, 'precision');
      if (precision === Precision.DOUBLE && width === 4) return undefined;
      if (precision === Precision.HALF) return undefined;
      return ({ values }, row, out) => {
        const value = values[row];
        // A NaN's payload survives only if it is never held as a number.
        if (!Number.isNaN(value) || values.BYTES_PER_ELEMENT !== width) write(value, out);
        else out.reversed(new Uint8Array(values.buffer, values.byteOffset), row * width, width);
      };
    },
    compare(a, b) {
      const x = read(a);
      const y = read(b);
      // As in Java: -0 is below 0, and NaN is above everything.
      return x < y ? -1 : x > y ? 1 : +Number.isNaN(x) - +Number.isNaN(y) || +Object.is(y, -0) - +Object.is(x, -0);
    },
  };
}

export const float: Scalar = floating(4);
export const double: Scalar = floating(8);
