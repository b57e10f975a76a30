// Finds the fields of CSV text in place, without making a string of each.
import { LIMITS, type RowPosition } from '../source.ts';
import { CR, endsLine, LF, type RecordBlock, type TextBlock } from '../text-records.ts';
import { cqlshText, type Layers, provedLayers } from './cqlsh-text.ts';

export type Dialect = 'rfc4180' | 'dsbulk' | 'cqlsh' | 'spark';

/** Whether the dialect's reader expects a header by default. */
export function hasHeader(dialect: Dialect = 'rfc4180'): boolean {
  return dialect === 'rfc4180' || dialect === 'dsbulk';
}

/** Of our own exports. */
export function delimiterOf({ format }: { format: string }): string {
  return format === 'tsv' ? '\t' : ',';
}

export interface CsvSyntax {
  delimiter: string;
  /** RFC 4180 doubles a quote. DSBulk and Spark use a backslash inside quotes, and cqlsh uses one everywhere. */
  dialect?: Dialect;
  /** Under cqlsh's dialect, how often backslashes are escaped, if that is known for the whole file. */
  layers?: Layers;
  /** Set if the dialect is open and the file has cqlsh's looks. */
  like_cqlsh?: boolean;
  multiline: boolean;
  /** Whether a space follows each delimiter. */
  spaced?: boolean;
  /** Set for our own exports, where a blank line is a row of nulls. */
  keeps_blanks?: boolean;
}

export const QUOTED = 1;
const DOUBLED_QUOTE = 2;
export const BACKSLASH = 4;

const QUOTE = 0x22;
const ESCAPE = 0x5c;
const SPACE = 0x20;

/** The whole records at the start of a block of text. Those with nothing in them are left out. */
export class CsvRecords implements RecordBlock {
  rows = 0;
  share = 0;
  readonly bytes: Buffer;
  /** Start, end and flags of each field. */
  fields: Int32Array;
  /** Index in `fields` of each row's first field, and of the end. */
  readonly firsts: number[] = [0];
  readonly malformed = new Map<number, string>();
  /** Set if the text ends inside quotes. */
  unclosedLine?: number;
  private readonly offsets: number[] = [];
  private readonly lines: number[] = [];
  private readonly origin: number;
  private readonly syntax: CsvSyntax;
  private readonly delimiter: number;
  /** Whether a backslash protects a quote. */
  private readonly escapes: boolean;
  private used = 0;
  private line: number;
  private flaw?: string;

  constructor({ bytes, from, limit, isLast }: TextBlock, syntax: CsvSyntax) {
    this.bytes = bytes;
    this.fields = new Int32Array(3 * Math.min(2 ** 16, 16 + (bytes.length >> 3)));
    this.origin = from.offset;
    this.line = from.position;
    this.syntax = syntax;
    this.delimiter = syntax.delimiter.charCodeAt(0);
    this.escapes = syntax.dialect !== undefined && syntax.dialect !== 'rfc4180';
    let at = 0;
    let line = this.line;
    while (at < bytes.length && at < limit) {
      const next = this.record(at);
      // A record that reaches the end of the bytes may go on beyond them, even if only with the LF of a CRLF.
      if (next < 0 || (next >= bytes.length && !isLast)) {
        if (isLast) this.unclosedLine = line;
        break;
      }
      this.keep(at, line);
      at = next;
      line = ++this.line;
    }
    this.offsets.push(at);
    this.lines.push(line);
  }

  place(row: number): RowPosition {
    return { offset: this.origin + this.offsets[row], position: this.lines[row] };
  }

  width(row: number): number {
    return (this.firsts[row + 1] - this.firsts[row]) / 3;
  }

  /** The text of a field, with its quotes and escapes undone. */
  text(row: number, column: number): string {
    const text = this.written(row, column);
    const flags = this.flags(row, column);
    const { dialect, layers, delimiter } = this.syntax;
    if (flags & BACKSLASH && dialect === 'cqlsh')
      return cqlshText(text, layers ?? provedLayers(text, (flags & QUOTED) !== 0, delimiter));
    if (flags & BACKSLASH && flags & QUOTED && this.escapes) return text.replace(/\\(["\\])/g, '$1');
    return flags & DOUBLED_QUOTE ? text.replaceAll('""', '"') : text;
  }

  /** A field as it stands in the file, within its quotes. */
  written(row: number, column: number): string {
    const field = this.firsts[row] + 3 * column;
    return this.bytes.toString('utf8', this.fields[field], this.fields[field + 1]);
  }

  flags(row: number, column: number): number {
    return this.fields[this.firsts[row] + 3 * column + 2];
  }

  texts(row: number): string[] {
    return Array.from({ length: this.width(row) }, (_, column) => this.text(row, column));
  }

  /** The record as the file has it, without the line ends and blank lines after it. */
  raw(row: number): Buffer {
    const bytes = this.bytes.subarray(this.offsets[row], this.offsets[row + 1]);
    const blankTail = /[\r\n][ \t\r\n]*$/.exec(bytes.toString('latin1', Math.max(0, bytes.length - 4096)));
    return bytes.subarray(0, bytes.length - (blankTail?.[0].length ?? 0));
  }

  private keep(offset: number, line: number): void {
    const first = this.firsts[this.rows];
    let field = first;
    while (field < this.used && this.isBlank(field)) field += 3;
    if (field === this.used && !this.flaw && !this.syntax.keeps_blanks) {
      this.used = first;
      return;
    }
    if (this.flaw) this.malformed.set(this.rows, this.flaw);
    this.offsets.push(offset);
    this.lines.push(line);
    this.firsts.push(this.used);
    this.rows++;
  }

  /** Ctrl-Z ends a file on DOS. Quotes make a value of anything. */
  private isBlank(field: number): boolean {
    if (this.fields[field + 2] & QUOTED) return false;
    for (let at = this.fields[field]; at < this.fields[field + 1]; at++) {
      if (this.bytes[at] !== SPACE && this.bytes[at] !== 0x09 && this.bytes[at] !== 0x1a) return false;
    }
    return true;
  }

  /** Returns where the next record starts, or -1 if the bytes end inside quotes. */
  private record(start: number): number {
    const { bytes } = this;
    this.flaw = undefined;
    for (let at = start; ; at++) {
      if (this.syntax.spaced && at > start && bytes[at] === SPACE) at++;
      at = at < bytes.length && bytes[at] === QUOTE ? this.quotedField(at + 1) : this.bareField(at);
      if (at < 0 || at >= bytes.length) return Math.min(at, bytes.length);
      if (bytes[at] !== this.delimiter) return endsLine(bytes, at) ? at + 1 : at + 2;
    }
  }

  private bareField(start: number): number {
    const { bytes, delimiter } = this;
    let flags = 0;
    let at = start;
    for (const { length } = bytes; at < length; at++) {
      const byte = bytes[at];
      if (byte > CR && byte !== delimiter && byte !== ESCAPE) continue;
      if (byte === delimiter || byte === LF || byte === CR) break;
      if (byte !== ESCAPE) continue;
      flags = BACKSLASH;
      if (this.syntax.dialect === 'cqlsh' && at + 1 < bytes.length) at++;
    }
    this.add(start, at, flags);
    return at;
  }

  private quotedField(start: number): number {
    const { bytes, escapes } = this;
    let flags = QUOTED;
    for (let at = start; at < bytes.length; at++) {
      const byte = bytes[at];
      if (byte === QUOTE && (escapes || bytes[at + 1] !== QUOTE)) return this.afterQuote(start, at, flags);
      if (byte === QUOTE) {
        flags |= DOUBLED_QUOTE;
        at++;
      } else if (byte === ESCAPE) {
        flags |= BACKSLASH;
        at += Number(escapes);
      } else if (byte <= CR && !this.passesInQuotes(at)) {
        return at;
      }
    }
    return -1;
  }

  /** Counts a line end inside quotes, or tells that it ends the record. */
  private passesInQuotes(at: number): boolean {
    const { bytes } = this;
    if (!this.syntax.multiline && (bytes[at] === LF || bytes[at] === CR)) {
      this.flaw = 'a quote is still open at the end of the line, and `multiline` is false';
      return false;
    }
    if (endsLine(bytes, at)) this.line++;
    return true;
  }

  private afterQuote(start: number, quote: number, flags: number): number {
    const { bytes } = this;
    this.add(start, quote, flags);
    let at = quote + 1;
    while (bytes[at] === SPACE && this.delimiter !== SPACE) at++;
    if (at >= bytes.length || bytes[at] === this.delimiter || bytes[at] === LF || bytes[at] === CR) return at;
    this.flaw =
      'text follows a closing quote; if a backslash escapes quotes here, set `dialect` to dsbulk, spark or cqlsh';
    while (at < bytes.length && bytes[at] !== LF && bytes[at] !== CR) at++;
    return at;
  }

  private add(start: number, end: number, flags: number): void {
    if (this.used - this.firsts[this.rows] >= 3 * LIMITS.columns) {
      if (end > start) this.flaw = `it has more than ${LIMITS.columns} fields`;
      return;
    }
    if (this.used === this.fields.length) {
      const larger = new Int32Array(this.used * 4);
      larger.set(this.fields);
      this.fields = larger;
    }
    this.fields[this.used++] = start;
    this.fields[this.used++] = end;
    this.fields[this.used++] = flags;
  }
}
