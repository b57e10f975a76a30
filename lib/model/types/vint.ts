// Cassandra's variable-length integers: the leading one bits of the first byte count the bytes that follow.
import type { ByteSink } from './bytes.ts';

/** Bytes in the vint that starts with `first`. */
export function vintLength(first: number): number {
  return 1 + Math.clz32(~(first << 24));
}

/** Reads an unsigned vint. */
export function readVint(bytes: Buffer, at: number): bigint {
  const length = vintLength(bytes[at]);
  let value = BigInt(bytes[at] & (0xff >> length));
  for (let i = 1; i < length; i++) value = (value << 8n) | BigInt(bytes[at + i]);
  return value;
}

/** Bytes in the shortest vint for a value. */
export function shortestVint(value: bigint): number {
  let length = 1;
  while (length < 9 && value >> BigInt(7 * length) !== 0n) length++;
  return length;
}

/** Writes an unsigned vint. */
export function writeVint(value: bigint, out: ByteSink): void {
  const length = shortestVint(value);
  const at = out.take(length);
  for (let i = 0; i < length; i++) out.bytes[at + i] = Number((value >> BigInt(8 * (length - 1 - i))) & 0xffn);
  out.bytes[at] |= 0xff00 >> (length - 1);
}
