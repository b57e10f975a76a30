import { isAscii, isUtf8 } from 'node:buffer';
import { Utf8 } from 'apache-arrow';
import { parseBlob } from './blob-text.ts';
import type { ByteSink } from './bytes.ts';
import { binaryColumn, VariableColumn } from './column.ts';
import { asciiRun } from './runs.ts';
import type { Scalar } from './scalar.ts';
import { BadValue, NUMBERS } from './value.ts';

/** Cassandra lets some byte sequences into a text column that are not UTF-8, and Parquet readers refuse those. */
function expectUtf8(bytes: Buffer, start: number, length: number): void {
  if (!isUtf8(bytes.subarray(start, start + length))) throw new BadValue('it is not UTF-8');
}

function string(check: typeof isUtf8, encoding: string): Scalar {
  function copy(bytes: Uint8Array, start: number, end: number, out: ByteSink): boolean {
    if (start > end || end > bytes.length) return false;
    const valid = out.copyAscii(bytes, start, end - start) || check(bytes.subarray(start, end));
    if (!valid) out.length -= end - start;
    return valid;
  }

  return {
    column: () =>
      new VariableColumn(
        new Utf8(),
        (bytes, start, length, out) => {
          if (!out.copyAscii(bytes, start, length)) expectUtf8(bytes, start, length);
        },
        asciiRun,
      ),
    format(bytes, start, length) {
      const value = bytes.toString('utf8', start, start + length);
      if (value.includes('\ufffd')) expectUtf8(bytes, start, length);
      return value;
    },
    parse(value, out) {
      if (/\p{Surrogate}/u.test(value)) throw new BadValue('it has half of a surrogate pair');
      const start = out.length;
      out.text(value);
      if (check === isAscii && out.length - start !== value.length) throw new BadValue(`it is not ${encoding}`);
    },
    parseBytes: copy,
    keepsSpaces: true,
    takes: [...NUMBERS, 'boolean', 'date', 'time', 'timestamp'],
    fromBinary(bytes, out) {
      if (!copy(bytes, 0, bytes.length, out)) throw new BadValue(`it is not ${encoding}`);
    },
  };
}

export const text: Scalar = string(isUtf8, 'UTF-8');
export const ascii: Scalar = string(isAscii, 'ASCII');

export const blob: Scalar = {
  column: binaryColumn,
  format: (bytes, start, length) => `0x${bytes.toString('hex', start, start + length)}`,
  parse: (value, out, spelling) => out.copy(parseBlob(value, spelling)),
  keepsSpaces: true,
  takes: [],
  fromBinary: (bytes, out) => out.copy(bytes),
};
