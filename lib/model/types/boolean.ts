import { Type } from 'apache-arrow';
import { BitColumn } from './column.ts';
import type { Scalar } from './scalar.ts';
import { BadValue, expectLength, type Layout } from './value.ts';

const WORDS = new Map([
  ...['true', 't', 'yes', 'y', 'on', '1'].map((word) => [word, 1] as const),
  ...['false', 'f', 'no', 'n', 'off', '0'].map((word) => [word, 0] as const),
]);
const TRUE = Buffer.from('true');
const FALSE = Buffer.from('false');

function isTrue(bytes: Buffer, start: number, length: number, layout: Layout): boolean {
  expectLength(length, 1);
  if (bytes[start] > 1) layout.bytesLost = true;
  return bytes[start] !== 0;
}

export const boolean: Scalar = {
  packedWidth: 1,
  bareInJson: () => true,
  column: (layout) => new BitColumn((bytes, start, length, out) => out.byte(+isTrue(bytes, start, length, layout))),
  format: (bytes, start, length, layout) => String(isTrue(bytes, start, length, layout)),
  parse(text, out) {
    const value = WORDS.get(text.toLowerCase());
    if (value === undefined) throw new BadValue('it is not true or false, yes or no, or 1 or 0');
    out.byte(value);
  },
  parseBytes(bytes, start, end, out) {
    const word = end - start === TRUE.length ? TRUE : FALSE;
    if (end - start !== word.length) return false;
    for (let i = 0; i < word.length; i++) if (bytes[start + i] !== word[i]) return false;
    out.byte(+(word === TRUE));
    return true;
  },
  takes: ['boolean', 'integer'],
  fromArrow: (from) =>
    from.typeId === Type.Bool ? (data, row, out) => out.byte((data.values[row >> 3] >> (row & 7)) & 1) : undefined,
  compare: (a, b) => Math.sign(a[0]) - Math.sign(b[0]),
};
