// The numbers of Cassandra's own files.
import { readVint, vintLength } from '../../../model/types/vint.ts';

/** A write time. It is a `bigint` only where a number cannot hold it, so equal times are `===`. */
export type Micros = number | bigint;

/** The time of a write or a deletion that there has not been. */
export const NO_TIME = Number.NEGATIVE_INFINITY;

const MIN_LONG = -(2n ** 63n);

/** Thrown for bytes that break their format. The message goes on from "… is damaged: ". */
export class Damage extends Error {}

/** Thrown when something runs past the bytes that are at hand. */
export class RanOut extends Damage {
  constructor() {
    super('a length in it runs past the end');
  }
}

/** A reader meets the end of its window often, and a new error would take a stack trace each time. */
const RAN_OUT = new RanOut();

export function toMicros(value: bigint): Micros {
  if (value === MIN_LONG) return NO_TIME;
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

/** A place in some bytes. A vint may run past `end`, which the next `skip` then finds. */
export class Input {
  bytes: Buffer;
  view: DataView;
  at = 0;
  end: number;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.end = bytes.length;
  }

  /** Steps over so many bytes, and returns where they start. */
  skip(count: number): number {
    const { at } = this;
    if (!(count >= 0 && at + count <= this.end)) throw RAN_OUT;
    this.at = at + count;
    return at;
  }

  take(count: number): Buffer {
    return this.bytes.subarray(this.skip(count), this.at);
  }

  byte(): number {
    return this.bytes[this.skip(1)];
  }

  uint16(): number {
    return this.view.getUint16(this.skip(2));
  }

  int32(): number {
    return this.view.getInt32(this.skip(4));
  }

  int64(): bigint {
    return this.view.getBigInt64(this.skip(8));
  }

  /** An unsigned vint, which is exact up to 2^53. */
  vint(): number {
    const { bytes } = this;
    const first = bytes[this.at++];
    if (first < 0x80) return first;
    const length = vintLength(first);
    let value = first & (0xff >> length);
    for (let i = 1; i < length; i++) value = value * 256 + bytes[this.at++];
    return value;
  }

  /** The low 32 bits of an unsigned vint, which is how a negative int is read. */
  vint32(): number {
    const value = this.vint();
    return value <= Number.MAX_SAFE_INTEGER ? value | 0 : this.view.getInt32(this.skip(0) - 4);
  }

  vint64(): bigint {
    return readVint(this.bytes, this.skip(vintLength(this.bytes[this.at])));
  }

  /** A time that is stored as its distance from another. The sum wraps, as a Java long does. */
  time(base: Micros): Micros {
    const { at } = this;
    const distance = this.vint();
    if (typeof base === 'number' && distance <= Number.MAX_SAFE_INTEGER) {
      const sum = base + distance;
      if (Number.isSafeInteger(sum)) return sum;
    }
    this.at = at;
    return toMicros(BigInt.asIntN(64, (base === NO_TIME ? MIN_LONG : BigInt(base)) + this.vint64()));
  }

  /** Bytes after their length in two bytes. */
  shortBytes(): Buffer {
    return this.take(this.uint16());
  }

  /** Bytes after their length as a vint. */
  vintBytes(): Buffer {
    return this.take(this.vint());
  }
}
