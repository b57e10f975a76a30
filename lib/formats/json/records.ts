// Finds where each JSON record starts and ends, without parsing it.
import type { RowPosition } from '../source.ts';
import { CR, endsLine, LF, type RecordBlock, type TextBlock } from '../text-records.ts';

const QUOTE = 0x22;
const ESCAPE = 0x5c;
const COMMA = 0x2c;
const isOpener = (byte: number): boolean => byte === 0x7b || byte === 0x5b;
const isCloser = (byte: number): boolean => byte === 0x7d || byte === 0x5d;
const endsBareValue = (byte: number): boolean => byte <= 0x20 || byte === COMMA || isCloser(byte);
const isGap = (byte: number, byLine: boolean): boolean =>
  byLine ? byte === LF || byte === CR : byte <= 0x20 || byte === COMMA || byte === 0x5d;

/** The whole records at the start of a block: its lines, or else its values, which an array may enclose. */
export class JsonRecords implements RecordBlock {
  rows = 0;
  share = 0;
  /** Whether the bracket that closes the enclosing array was among these bytes. */
  closed = false;
  /** Set if the text ends inside a value. */
  unclosedLine?: number;
  private readonly block: TextBlock;
  private readonly starts: number[] = [];
  private readonly ends: number[] = [];
  private readonly lines: number[] = [];
  private line: number;

  constructor(block: TextBlock, byLine: boolean) {
    const { bytes, limit } = block;
    this.block = block;
    this.line = block.from.position;
    let at = 0;
    while (at < bytes.length && at < limit) {
      const next = isGap(bytes[at], byLine) ? this.skipGap(at) : this.takeRecord(at, byLine);
      if (next < 0) break;
      at = next;
    }
    this.starts.push(at);
    this.lines.push(this.line);
  }

  place(row: number): RowPosition {
    return { offset: this.block.from.offset + this.starts[row], position: this.lines[row] };
  }

  bytesOf(row: number): Buffer {
    return this.block.bytes.subarray(this.starts[row], this.ends[row]);
  }

  /** These two return where to go on, or -1 if that takes more bytes. */
  private skipGap(at: number): number {
    const { bytes, isLast } = this.block;
    if (bytes[at] === CR && at + 1 === bytes.length && !isLast) return -1;
    if (endsLine(bytes, at)) this.line++;
    this.closed ||= bytes[at] === 0x5d;
    return at + 1;
  }

  private takeRecord(start: number, byLine: boolean): number {
    const { bytes, isLast } = this.block;
    const { line } = this;
    const end = byLine ? this.endOfLine(start) : this.endOfValue(start);
    if (end < 0 || (end === bytes.length && !isLast)) {
      if (isLast) this.unclosedLine = line;
      this.line = line;
      return -1;
    }
    if (bytes[start] <= 0x20 && bytes.subarray(start, end).every((each) => each <= 0x20)) return end;
    this.starts.push(start);
    this.ends.push(end);
    this.lines.push(line);
    this.rows++;
    return end;
  }

  private endOfLine(start: number): number {
    const { bytes } = this.block;
    let at = start;
    while (at < bytes.length && bytes[at] !== LF && bytes[at] !== CR) at++;
    return at;
  }

  private endOfValue(start: number): number {
    const { bytes } = this.block;
    let depth = 0;
    let at = start;
    for (; at < bytes.length; at++) {
      const byte = bytes[at];
      if (depth === 0 && at > start && endsBareValue(byte)) return at;
      this.line += Number(endsLine(bytes, at));
      if (byte === QUOTE) at = this.closingQuote(at);
      if (isOpener(byte)) depth++;
      if (isCloser(byte) && --depth <= 0) return at + 1;
    }
    return depth === 0 && at === bytes.length ? at : -1;
  }

  private closingQuote(opening: number): number {
    const { bytes } = this.block;
    let at = opening + 1;
    for (; at < bytes.length && bytes[at] !== QUOTE; at++) {
      if (endsLine(bytes, at)) this.line++;
      if (bytes[at] === ESCAPE) at++;
    }
    return at;
  }
}
