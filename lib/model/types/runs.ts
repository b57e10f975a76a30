// Loops that decode a column's ordinary values in a page without a call for each. They stop at a null or an odd value.
import type { ByteSink } from './bytes.ts';

/** The cells of one column in a page: `starts[next]`, and every `stride`-th after it, before `end`. */
export interface Run {
  page: DataView;
  starts: Int32Array;
  stride: number;
  next: number;
  end: number;
}

/** Moves `run.next` past the values that it writes. For values of varying length it also writes where each ends. */
export type DecodeRun = (run: Run, values: ByteSink, offsets: ByteSink) => void;

/** Longer text is left to the runtime's own copy and check. */
const SHORT_TEXT = 256;
const HIGH_BITS = 0x80808080;
const DASH = 0x2d;
const HEX_PAIRS = Uint16Array.from({ length: 256 }, (_, byte) =>
  Buffer.from(byte.toString(16).padStart(2, '0')).readUInt16BE(),
);

/** Numbers of four or eight bytes, which only change their byte order. */
export function numberRun(run: Run, width: number, values: ByteSink): void {
  const { page, starts, stride, end } = run;
  let at = values.take(Math.max(0, Math.ceil((end - run.next) / stride)) * width);
  const { view } = values;
  let cell = run.next;
  for (; cell < end && page.getInt32(starts[cell] - 4) === width; cell += stride, at += width) {
    view.setInt32(at, page.getInt32(starts[cell] + width - 4), true);
    if (width === 8) view.setInt32(at + 4, page.getInt32(starts[cell]), true);
  }
  values.length = at;
  run.next = cell;
}

/** Timestamps, from milliseconds to microseconds, in two 32-bit halves that a double holds exactly. */
export function microsecondRun(run: Run, values: ByteSink): void {
  const { page, starts, stride, end } = run;
  for (; run.next < end && page.getInt32(starts[run.next] - 4) === 8; run.next += stride) {
    const low = page.getUint32(starts[run.next] + 4) * 1000;
    const high = page.getInt32(starts[run.next]) * 1000 + Math.floor(low / 2 ** 32);
    if (high !== (high | 0)) return;
    const at = values.take(8);
    values.view.setInt32(at, low | 0, true);
    values.view.setInt32(at + 4, high, true);
  }
}

/** Booleans, as a byte each. */
export function booleanRun(run: Run, values: ByteSink): void {
  const { page, starts, stride, end } = run;
  for (; run.next < end && page.getInt32(starts[run.next] - 4) === 1; run.next += stride) {
    const value = page.getUint8(starts[run.next]);
    if (value > 1) return;
    values.byte(value);
  }
}

/** Short text that is all ASCII. */
export const asciiRun: DecodeRun = (run, values, offsets) => {
  const { page, starts, stride, end } = run;
  for (; run.next < end; run.next += stride) {
    const start = starts[run.next];
    const length = page.getInt32(start - 4);
    if (length < 0 || length > SHORT_TEXT) return;
    const at = values.take(length);
    const { view } = values;
    let seen = 0;
    let i = 0;
    for (; i + 4 <= length; i += 4) {
      const word = page.getInt32(start + i, true);
      view.setInt32(at + i, word, true);
      seen |= word;
    }
    for (; i < length; i++) {
      const byte = page.getUint8(start + i);
      view.setUint8(at + i, byte);
      seen |= byte;
    }
    if (seen & HIGH_BITS) {
      values.length = at;
      return;
    }
    offsets.int32(values.length, true);
  }
};

/** UUIDs, as their 36 characters. */
export const uuidRun: DecodeRun = (run, values, offsets) => {
  const { page, starts, stride, end } = run;
  for (; run.next < end && page.getInt32(starts[run.next] - 4) === 16; run.next += stride) {
    const start = starts[run.next];
    let at = values.take(36);
    const { view } = values;
    for (let i = 0; i < 16; i += 2, at += 4) {
      if (i >= 4 && i <= 10) view.setUint8(at++, DASH);
      const pair = page.getUint16(start + i);
      view.setInt32(at, (HEX_PAIRS[pair >> 8] << 16) | HEX_PAIRS[pair & 0xff]);
    }
    offsets.int32(values.length, true);
  }
};
