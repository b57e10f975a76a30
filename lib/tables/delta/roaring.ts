// The portable layout of a 64-bit Roaring bitmap. Its numbers are little-endian.

const WITHOUT_RUNS = 12_346;
const WITH_RUNS = 12_347;
/** A bitmap with runs and fewer containers than this leaves out their offsets. */
const OFFSETS_FROM = 4;
/** A container with more values than this has a bit for each of its 65,536. */
const MAX_LISTED = 4096;
const CONTAINER_VALUES = 2 ** 16;

type Visit = (value: number) => void;

/** Visits each value, in the order stored. Throws a `RangeError` if the bytes end early. */
export function roaringValues(bytes: Buffer, visit: Visit): void {
  let at = 8;
  for (let left = bytes.readBigUInt64LE(0); left > 0n; left--) {
    const high = bytes.readUInt32LE(at) * 2 ** 32;
    at = readBitmap(bytes, at + 4, (value) => visit(high + value));
  }
}

/** Reads a 32-bit bitmap, and returns where it ends. */
function readBitmap(bytes: Buffer, start: number, visit: Visit): number {
  const hasRuns = bytes.readUInt16LE(start) === WITH_RUNS;
  if (!hasRuns && bytes.readUInt32LE(start) !== WITHOUT_RUNS) throw new Error('it is no Roaring bitmap');
  const containers = hasRuns ? bytes.readUInt16LE(start + 2) + 1 : bytes.readUInt32LE(start + 4);
  const runFlags = start + 4;
  const headers = hasRuns ? runFlags + Math.ceil(containers / 8) : start + 8;
  const hasOffsets = !hasRuns || containers >= OFFSETS_FROM;
  let at = headers + containers * (hasOffsets ? 8 : 4);
  for (let index = 0; index < containers; index++) {
    const base = bytes.readUInt16LE(headers + 4 * index) * CONTAINER_VALUES;
    const count = bytes.readUInt16LE(headers + 4 * index + 2) + 1;
    const visitLow: Visit = (value) => visit(base + value);
    if (hasRuns && isSet(bytes, runFlags, index)) at = readRuns(bytes, at, visitLow);
    else if (count > MAX_LISTED) at = readBits(bytes, at, visitLow);
    else at = readList(bytes, at, count, visitLow);
  }
  return at;
}

function isSet(bytes: Buffer, start: number, bit: number): boolean {
  return (bytes.readUInt8(start + (bit >> 3)) & (1 << (bit & 7))) !== 0;
}

function readRuns(bytes: Buffer, start: number, visit: Visit): number {
  const end = start + 2 + 4 * bytes.readUInt16LE(start);
  for (let at = start + 2; at < end; at += 4) {
    const first = bytes.readUInt16LE(at);
    const last = first + bytes.readUInt16LE(at + 2);
    for (let value = first; value <= last; value++) visit(value);
  }
  return end;
}

function readBits(bytes: Buffer, start: number, visit: Visit): number {
  for (let value = 0; value < CONTAINER_VALUES; value++) if (isSet(bytes, start, value)) visit(value);
  return start + CONTAINER_VALUES / 8;
}

function readList(bytes: Buffer, start: number, count: number, visit: Visit): number {
  for (let index = 0; index < count; index++) visit(bytes.readUInt16LE(start + 2 * index));
  return start + 2 * count;
}
