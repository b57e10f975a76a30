import { type DataType, Int8, Int16, Int32, Int64, Type } from 'apache-arrow';
import { safeIntegerReader } from './arrow-values.ts';
import { type ByteSink, readDigits } from './bytes.ts';
import { NumberColumn } from './column.ts';
import { wholeNumber } from './number-text.ts';
import type { Scalar } from './scalar.ts';
import { BadValue, compareSigned, expectLength, NUMBERS } from './value.ts';
import { wholeFloat } from './whole-floats.ts';

/** A double holds any integer of this many digits. */
const SAFE_DIGITS = 15;

function integer(type: DataType, width: number, packedWidth?: number): Scalar {
  const limit = 2 ** (8 * width - 1);
  const outOfRange = (): BadValue => new BadValue(`it is outside ${-BigInt(limit)} to ${BigInt(limit) - 1n}`);

  function writeNumber(value: number, out: ByteSink): void {
    if (value < -limit || value >= limit) throw outOfRange();
    if (width === 4) out.int32(value);
    else if (width === 8) out.safeInt64(value);
    else if (width === 2) out.int16(value);
    else out.byte(value);
  }

  function writeBig(value: bigint, out: ByteSink): void {
    if (BigInt.asIntN(64, value) !== value) throw outOfRange();
    if (width === 8) out.int64(value);
    else writeNumber(Number(value), out);
  }

  return {
    packedWidth,
    bareInJson: () => true,
    column: () => new NumberColumn(type, width),
    format(bytes, start, length) {
      expectLength(length, width);
      return String(width === 8 ? bytes.readBigInt64BE(start) : bytes.readIntBE(start, width));
    },
    parse: (text, out, spelling) => writeBig(wholeNumber(text, spelling), out),
    parseBytes(bytes, start, end, out) {
      const first = bytes[start] === 0x2d ? start + 1 : start;
      const value = end > first && end - first <= SAFE_DIGITS ? readDigits(bytes, first, end) : -1;
      if (value >= 0) writeNumber(first > start ? -value : value, out);
      return value >= 0;
    },
    takes: NUMBERS,
    fromArrow(from) {
      if (from.typeId === Type.Float) return wholeFloat(from, writeBig);
      if (from.typeId !== Type.Int) return undefined;
      if (Reflect.get(from, 'bitWidth') < 64) return (data, row, out) => writeNumber(data.values[row], out);
      const read = Reflect.get(from, 'isSigned') ? safeIntegerReader() : () => Number.NaN;
      return (data, row, out) => {
        const value = read(data, row);
        if (Number.isNaN(value)) writeBig(data.values[row], out);
        else writeNumber(value, out);
      };
    },
    compare: compareSigned,
  };
}

export const tinyint: Scalar = integer(new Int8(), 1);
export const smallint: Scalar = integer(new Int16(), 2);
export const int: Scalar = integer(new Int32(), 4, 4);
export const bigint: Scalar = integer(new Int64(), 8, 8);
