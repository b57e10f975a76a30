import { Utf8 } from 'apache-arrow';
import { ByteSink } from './bytes.ts';
import { VariableColumn } from './column.ts';
import { uuidRun } from './runs.ts';
import type { Scalar } from './scalar.ts';
import { BadValue, expectLength } from './value.ts';

const HEX = Buffer.from('0123456789abcdef');
const NIBBLES = Int16Array.from({ length: 256 }, (_, code) => {
  const nibble = Number.parseInt(String.fromCharCode(code), 16);
  return Number.isNaN(nibble) ? -256 : nibble;
});
const DASH = 0x2d;
const scratch = new ByteSink();

export function writeUuidText(bytes: Buffer, start: number, length: number, out: ByteSink): void {
  expectLength(length, 16);
  let at = out.take(36);
  const target = out.bytes;
  for (let i = 0; i < 16; i++) {
    if (i === 4 || i === 6 || i === 8 || i === 10) target[at++] = DASH;
    target[at++] = HEX[bytes[start + i] >> 4];
    target[at++] = HEX[bytes[start + i] & 15];
  }
}

/** Reads the 36-character form. */
function readText(bytes: Uint8Array, start: number, end: number, out: ByteSink): boolean {
  if (end - start !== 36) return false;
  const to = out.take(16);
  let valid = true;
  for (let i = 0, at = start; i < 16; i++, at += 2) {
    if ((i === 4 || i === 6 || i === 8 || i === 10) && bytes[at++] !== DASH) valid = false;
    const byte = NIBBLES[bytes[at]] * 16 + NIBBLES[bytes[at + 1]];
    if (byte < 0) valid = false;
    out.bytes[to + i] = byte;
  }
  if (!valid) out.length = to;
  return valid;
}

/** The bytes of a version 1 UUID's time, most significant first. */
const TIME_ORDER = [6, 7, 4, 5, 0, 1, 2, 3];

function compareTimes(a: Buffer, b: Buffer): number {
  for (const at of TIME_ORDER) if (a[at] !== b[at]) return a[at] - b[at];
  return 0;
}

function identifier(timeBased: boolean, compare: Scalar['compare']): Scalar {
  function checkVersion(out: ByteSink): true {
    if (timeBased && out.bytes[out.length - 10] >> 4 !== 1) throw new BadValue('it is not a version 1 UUID');
    return true;
  }

  function fromBinary(bytes: Buffer, out: ByteSink): void {
    expectLength(bytes.length, 16);
    out.copy(bytes);
    checkVersion(out);
  }

  return {
    packedWidth: 16,
    column: () => new VariableColumn(new Utf8(), writeUuidText, uuidRun),
    format(bytes, start, length) {
      scratch.length = 0;
      writeUuidText(bytes, start, length, scratch);
      return scratch.bytes.toString('latin1', 0, 36);
    },
    parse(text, out) {
      const digits = /^\{?([0-9a-f]{8}-?(?:[0-9a-f]{4}-?){3}[0-9a-f]{12})\}?$/i.exec(text)?.[1];
      if (!digits) throw new BadValue('it is not a UUID');
      fromBinary(Buffer.from(digits.replaceAll('-', ''), 'hex'), out);
    },
    parseBytes: (bytes, start, end, out) => readText(bytes, start, end, out) && checkVersion(out),
    takes: [],
    fromBinary,
    compare,
  };
}

/** By version, then by time for version 1, then by bytes. */
export const uuid: Scalar = identifier(
  false,
  (a, b) => (a[6] >> 4) - (b[6] >> 4) || (a[6] >> 4 === 1 ? compareTimes(a, b) : 0) || a.compare(b),
);

/** By time, then by the remaining bytes as signed numbers. */
export const timeuuid: Scalar = identifier(true, (a, b) => {
  let order = compareTimes(a, b);
  for (let at = 8; at < 16 && order === 0; at++) order = (a[at] ^ 0x80) - (b[at] ^ 0x80);
  return order;
});
