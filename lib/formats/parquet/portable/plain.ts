// Writes Arrow's values in Parquet's PLAIN encoding.
import { type Data, DataType } from 'apache-arrow';
import type { ByteSink } from '../../../model/types/bytes.ts';
import type { LeafType } from './leaf-types.ts';

const DECIMAL_BYTES = 16;
/** Longer values are left to the runtime's own copy. */
const SHORT_VALUE = 96;

/** Writes the values at `places`, which ascend. A negative place has none. */
export function writePlain({ physical, width }: LeafType, data: Data, places: Int32Array, out: ByteSink): void {
  const { buffer, byteOffset, byteLength, BYTES_PER_ELEMENT: elementBytes } = data.values;
  const bytes = new Uint8Array(buffer, byteOffset, byteLength);
  if (physical === 'bytes') writeWithLengths(bytes, data.valueOffsets as Int32Array, places, out);
  else if (physical === 'boolean') writeBits(bytes, places, out);
  else if (physical === 'fixed') writeReversed(bytes, width, places, out);
  else if (elementBytes < 4) writeWidened(data.values, places, out);
  else if (DataType.isDecimal(data.type)) writeWords(bytes, DECIMAL_BYTES, width, places, out);
  else if (hasEveryValue(data, places)) out.copy(bytes, 0, data.length * width);
  else writeWords(bytes, width, width, places, out);
}

function hasEveryValue(data: Data, places: Int32Array): boolean {
  if (places.length !== data.length) return false;
  for (let slot = 0; slot < places.length; slot++) if (places[slot] < 0) return false;
  return true;
}

function writeWithLengths(bytes: Uint8Array, offsets: Int32Array, places: Int32Array, out: ByteSink): void {
  const source = new DataView(bytes.buffer, bytes.byteOffset);
  // A value is copied in whole words, unless its last one would reach past the buffer.
  const lastWord = source.byteLength - 4;
  let at = out.take(bytes.length + 4 * places.length);
  const { view, bytes: target } = out;
  for (let slot = 0; slot < places.length; slot++) {
    const place = places[slot];
    if (place < 0) continue;
    const start = offsets[place];
    const end = offsets[place + 1];
    const length = end - start;
    view.setInt32(at, length, true);
    at += 4;
    if (length > SHORT_VALUE || end > lastWord) target.set(bytes.subarray(start, end), at);
    else for (let i = 0; i < length; i += 4) view.setInt32(at + i, source.getInt32(start + i, true), true);
    at += length;
  }
  out.length = at;
}

/** The first `width` bytes of values that lie `stride` bytes apart. */
function writeWords(bytes: Uint8Array, stride: number, width: number, places: Int32Array, out: ByteSink): void {
  const source = new DataView(bytes.buffer, bytes.byteOffset);
  let at = out.take(places.length * width);
  const { view } = out;
  for (let slot = 0; slot < places.length; slot++) {
    const start = places[slot] * stride;
    if (start < 0) continue;
    view.setInt32(at, source.getInt32(start, true), true);
    if (width === 8) view.setInt32(at + 4, source.getInt32(start + 4, true), true);
    at += width;
  }
  out.length = at;
}

function writeBits(bits: Uint8Array, places: Int32Array, out: ByteSink): void {
  for (let slot = 0; slot < places.length; slot++) {
    const place = places[slot];
    if (place >= 0) out.byte((bits[place >> 3] >> (place & 7)) & 1);
  }
}

function writeWidened(values: Int8Array | Int16Array, places: Int32Array, out: ByteSink): void {
  for (const place of places) if (place >= 0) out.int32(values[place], true);
}

function writeReversed(decimals: Uint8Array, width: number, places: Int32Array, out: ByteSink): void {
  for (const place of places) if (place >= 0) out.reversed(decimals, place * DECIMAL_BYTES, width);
}

/** Writes booleans, held as a byte each, as bits. */
export function packBits(values: Uint8Array, out: ByteSink): void {
  const at = out.take((values.length + 7) >> 3);
  const target = out.bytes.fill(0, at, out.length);
  for (let i = 0; i < values.length; i++) target[at + (i >> 3)] |= values[i] << (i & 7);
}
