/** Below this length a loop copies faster than a call into the runtime. */
const SHORT_COPY = 48;
/** Node.js 24 stops inlining a `DataView` setter for good once it has written the last bytes of its buffer. */
const SLACK = 8;

/** Reads a big-endian int without the argument checks of `Buffer.readInt32BE`. */
export function int32(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
}

export function setInt32(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >> 24;
  bytes[at + 1] = value >> 16;
  bytes[at + 2] = value >> 8;
  bytes[at + 3] = value;
}

/** The number that ASCII digits spell, or -1 if any byte is not a digit. */
export function readDigits(bytes: Uint8Array, start: number, end: number): number {
  let value = 0;
  for (let i = start; i < end; i++) {
    const digit = bytes[i] - 0x30;
    if (!(digit >= 0 && digit <= 9)) return -1;
    value = value * 10 + digit;
  }
  return value;
}

/** A buffer that grows as it is written. `bytes` and `view` are replaced when it does, so read them after `take`. */
export class ByteSink {
  bytes: Buffer;
  view: DataView;
  length = 0;

  constructor(capacity = 256) {
    this.bytes = Buffer.allocUnsafeSlow(capacity);
    this.view = new DataView(this.bytes.buffer);
  }

  /** Claims the next `count` bytes and returns where they start. */
  take(count: number): number {
    const at = this.length;
    if (at + count + SLACK > this.bytes.length) this.grow(at + count + SLACK);
    this.length = at + count;
    return at;
  }

  byte(value: number): void {
    const at = this.take(1);
    this.bytes[at] = value;
  }

  int16(value: number): void {
    const at = this.take(2);
    this.view.setInt16(at, value);
  }

  int32(value: number, littleEndian = false): void {
    const at = this.take(4);
    this.view.setInt32(at, value, littleEndian);
  }

  int64(value: bigint, littleEndian = false): void {
    const at = this.take(8);
    this.view.setBigInt64(at, value, littleEndian);
  }

  copy(source: Uint8Array, start = 0, count: number = source.length): void {
    const at = this.take(count);
    const target = this.bytes;
    if (count > SHORT_COPY) target.set(new Uint8Array(source.buffer, source.byteOffset + start, count), at);
    else for (let i = 0; i < count; i++) target[at + i] = source[start + i];
  }

  /** Copies, and tells whether every byte was ASCII. Long text is left for the runtime to check, and counts as not. */
  copyAscii(source: Uint8Array, start: number, count: number): boolean {
    if (count > 2 * SHORT_COPY) {
      this.copy(source, start, count);
      return false;
    }
    const at = this.take(count);
    const target = this.bytes;
    let seen = 0;
    for (let i = 0; i < count; i++) {
      const byte = source[start + i];
      target[at + i] = byte;
      seen |= byte;
    }
    return seen < 0x80;
  }

  /** Copies in reverse, which turns CQL's big-endian numbers into Arrow's little-endian ones and back. */
  reversed(source: Uint8Array, start: number, count: number): void {
    const last = this.take(count) + count - 1;
    const target = this.bytes;
    for (let i = 0; i < count; i++) target[last - i] = source[start + i];
  }

  text(value: string): void {
    const at = this.take(value.length * 3);
    this.length = at + this.bytes.write(value, at);
  }

  /** Leaves room for the length of the value that is written next. */
  openValue(): number {
    return this.take(4);
  }

  /** Fills that length in, or marks the value as null. */
  closeValue(opened: number, present: boolean): void {
    this.view.setInt32(opened, present ? this.length - opened - 4 : -1);
  }

  /** Writes a 64-bit integer that a double holds exactly. */
  safeInt64(value: number): void {
    this.int32(Math.floor(value / 2 ** 32) | 0);
    this.int32(value | 0);
  }

  /** What has been written. It shares memory with the sink. */
  written(): Buffer {
    return this.bytes.subarray(0, this.length);
  }

  private grow(needed: number): void {
    const larger = Buffer.allocUnsafeSlow(Math.max(needed, this.bytes.length * 2));
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
    this.view = new DataView(larger.buffer);
  }
}
