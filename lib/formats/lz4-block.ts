// One LZ4 block. The JavaScript libraries copy byte by byte, and follow any length that a damaged block names.

const MIN_MATCH = 4;
/** A length of this much in a token goes on in the bytes after it. */
const LONG = 15;
/** Copies go four bytes at a time and may overshoot, so near the end of a buffer they go byte by byte. */
const MARGIN = 8;

const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** Decompresses a block into the start of `out`, and returns its length. Throws if it is damaged or does not fit. */
export function decompressBlock(block: Uint8Array, out: Uint8Array): number {
  const from = viewOf(block);
  const to = viewOf(out);
  let at = 0;
  let length = 0;
  for (;;) {
    const token = from.getUint8(at++);
    let literals = token >> 4;
    if (literals === LONG) {
      literals += restOfLength(from, at);
      at += 1 + Math.floor((literals - LONG) / 255);
    }
    copy(
      from,
      at,
      to,
      length,
      literals,
      at + literals + MARGIN < block.length && length + literals + MARGIN < out.length,
    );
    at += literals;
    length += literals;
    if (at === block.length) return length;

    const distance = from.getUint16(at, true);
    at += 2;
    let count = token & LONG;
    if (count === LONG) {
      count += restOfLength(from, at);
      at += 1 + Math.floor((count - LONG) / 255);
    }
    count += MIN_MATCH;
    if (distance === 0) throw new RangeError('an LZ4 match has no distance');
    copy(to, length - distance, to, length, count, distance >= 4 && length + count + MARGIN < out.length);
    length += count;
  }
}

function restOfLength(from: DataView, start: number): number {
  let at = start;
  while (from.getUint8(at) === 255) at++;
  return 255 * (at - start) + from.getUint8(at);
}

/** The views check every bound. */
function copy(from: DataView, start: number, to: DataView, at: number, count: number, mayOvershoot: boolean): void {
  if (mayOvershoot) for (let i = 0; i < count; i += 4) to.setInt32(at + i, from.getInt32(start + i, true), true);
  else for (let i = 0; i < count; i++) to.setUint8(at + i, from.getUint8(start + i));
}
