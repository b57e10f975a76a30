// Finds where each JSON record starts and ends, without parsing it.
import type { RowPosition } from '../source.ts';
import { CR, endsLine, LF, type RecordBlock, type TextBlock } from '../text-records.ts';

const QUOTE = 0x22;
const ESCAPE = 0x5c;
const COMMA = 0x2c;
const isOpener = (byte: number): boolean => byte === 0x7b || byte === 0x5b;
const isCloser = (byte: number): boolean => byte === 0x7d || byte === 0x5d;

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
    const { bytes, limit, isLast } = block;
    this.block = block;
    this.line = block.from.position;
    let at = 0;
    let line = this.line;
    for (; at < bytes.length && at < limit; line = this.line) {
      const byte = bytes[at];
      if (byLine ? byte === LF || byte === CR : byte <= 0x20 || byte === COMMA || byte === 0x5d) {
        if (byte === CR && at + 1 === bytes.length && !isLast) break;
        if (endsLine(bytes, at)) this.line++;
        this.closed ||= byte === 0x5d;
        at++;
        continue;
      }
      const end = byLine ? this.endOfLine(at) : this.endOfValue(at);
      if (end < 0 || (end === bytes.length && !isLast)) {
        if (isLast) this.unclosedLine = line;
        break;
      }
      if (byte <= 0x20 && bytes.subarray(at, end).every((each) => each <= 0x20)) {
        at = end;
        continue;
      }
      this.starts.push(at);
      this.ends.push(end);
      this.lines.push(line);
      this.rows++;
      at = end;
    }
    this.starts.push(at);
    this.lines.push(line);
  }

  place(row: number): RowPosition {
    return { offset: this.block.from.offset + this.starts[row], position: this.lines[row] };
  }

  bytesOf(row: number): Buffer {
    return this.block.bytes.subarray(this.starts[row], this.ends[row]);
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
    let inString = false;
    for (let at = start; at < bytes.length; at++) {
      const byte = bytes[at];
      if (depth === 0 && !inString && at > start && (byte <= 0x20 || byte === COMMA || isCloser(byte))) return at;
      if (endsLine(bytes, at)) this.line++;
      if (inString && byte === ESCAPE) at++;
      else if (byte === QUOTE) inString = !inString;
      else if (!inString && isOpener(byte)) depth++;
      else if (!inString && isCloser(byte) && --depth <= 0) return at + 1;
    }
    return depth === 0 && !inString ? bytes.length : -1;
  }
}
