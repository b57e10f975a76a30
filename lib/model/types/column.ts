import { Binary, Bool, Data, type DataType, Utf8 } from 'apache-arrow';
import { ByteSink } from './bytes.ts';
import { booleanRun, type DecodeRun, numberRun, type Run } from './runs.ts';
import { expectLength, type Format, type Layout } from './value.ts';

/** Writes one value's Arrow bytes, given its CQL bytes. */
export type Decode = (bytes: Buffer, start: number, length: number, out: ByteSink) => void;

/** Builds one Arrow array from CQL bytes. The arrays it returns share its memory, and last until it is written again. */
export abstract class Column {
  readonly type: DataType;
  length = 0;
  private readonly nullRows: number[] = [];

  constructor(type: DataType) {
    this.type = type;
  }

  /** Adds a value, or a null for a negative length. After it throws `BadValue`, `truncate` clears what it left. */
  append(bytes: Buffer, start: number, length: number): void {
    if (length < 0) {
      this.appendNull();
      return;
    }
    this.write(bytes, start, length);
    this.length++;
  }

  /** Adds the values of a run for as long as they need no care. What stops it goes through `append`. */
  appendRun(run: Run): void {
    const first = run.next;
    this.writeRun?.(run);
    this.length += (run.next - first) / run.stride;
  }

  appendNull(): void {
    this.writeNull();
    this.nullRows.push(this.length++);
  }

  /** Forgets all but the first `length` values. */
  truncate(length: number): void {
    while (this.nullRows.length > 0 && this.nullRows[this.nullRows.length - 1] >= length) this.nullRows.pop();
    this.length = length;
    this.cut(length);
  }

  toData(): Data {
    const validity = new Uint8Array(this.nullRows.length > 0 ? (this.length + 7) >> 3 : 0).fill(0xff);
    for (const row of this.nullRows) validity[row >> 3] &= ~(1 << (row & 7));
    const { offsets, values, children } = this.parts();
    return new Data(this.type, 0, this.length, this.nullRows.length, [offsets, values, validity] as never, children);
  }

  protected abstract write(bytes: Buffer, start: number, length: number): void;
  protected writeRun?(run: Run): void;
  protected abstract writeNull(): void;
  protected abstract cut(length: number): void;
  protected abstract parts(): { offsets?: Int32Array; values?: ArrayBufferView; children?: Data[] };
}

/** The offsets buffer of a column whose values vary in length. */
export class Offsets {
  readonly sink = new ByteSink();

  constructor() {
    this.push(0);
  }

  push(end: number): void {
    this.sink.int32(end, true);
  }

  /** Keeps the first `length` values and returns where the last of them ends. */
  cut(length: number): number {
    this.sink.length = (length + 1) * 4;
    return this.sink.view.getInt32(length * 4, true);
  }

  toArray(): Int32Array {
    return new Int32Array(this.sink.bytes.buffer, 0, this.sink.length / 4);
  }
}

/** A column whose Arrow values all have `width` bytes. */
export class FixedColumn extends Column {
  protected readonly values = new ByteSink();
  protected readonly width: number;
  private readonly decode: Decode;
  private readonly decodeRun?: (run: Run, values: ByteSink) => void;

  constructor(type: DataType, width: number, decode: Decode, decodeRun?: FixedColumn['decodeRun']) {
    super(type);
    this.width = width;
    this.decode = decode;
    this.decodeRun = decodeRun;
  }

  protected override writeRun(run: Run): void {
    this.decodeRun?.(run, this.values);
  }

  protected write(bytes: Buffer, start: number, length: number): void {
    this.decode(bytes, start, length, this.values);
  }

  protected writeNull(): void {
    const at = this.values.take(this.width);
    for (let i = 0; i < this.width; i++) this.values.bytes[at + i] = 0;
  }

  protected cut(length: number): void {
    this.values.length = length * this.width;
  }

  protected parts(): { values: ArrayBufferView } {
    const { ArrayType } = this.type;
    return { values: new ArrayType(this.values.bytes.buffer, 0, this.values.length / ArrayType.BYTES_PER_ELEMENT) };
  }
}

/** A boolean column, held as a byte for each value until it is packed into bits. */
export class BitColumn extends FixedColumn {
  constructor(decode: Decode) {
    super(new Bool(), 1, decode, booleanRun);
  }

  protected override parts(): { values: Uint8Array } {
    const values = new Uint8Array((this.length + 7) >> 3);
    for (let row = 0; row < this.length; row++) values[row >> 3] |= this.values.bytes[row] << (row & 7);
    return { values };
  }
}

/** A string or binary column. */
export class VariableColumn extends Column {
  private readonly values = new ByteSink();
  private readonly offsets = new Offsets();
  private readonly decode: Decode;
  private readonly decodeRun?: DecodeRun;

  constructor(type: Utf8 | Binary, decode: Decode, decodeRun?: DecodeRun) {
    super(type);
    this.decode = decode;
    this.decodeRun = decodeRun;
  }

  protected override writeRun(run: Run): void {
    this.decodeRun?.(run, this.values, this.offsets.sink);
  }

  protected write(bytes: Buffer, start: number, length: number): void {
    this.decode(bytes, start, length, this.values);
    this.offsets.push(this.values.length);
  }

  protected writeNull(): void {
    this.offsets.push(this.values.length);
  }

  protected cut(length: number): void {
    this.values.length = this.offsets.cut(length);
  }

  protected parts(): { offsets: Int32Array; values: Uint8Array } {
    return { offsets: this.offsets.toArray(), values: this.values.written() };
  }
}

/** A column of numbers that differ from CQL's only in byte order. */
export class NumberColumn extends FixedColumn {
  constructor(type: DataType, width: number) {
    super(type, width, (bytes, start, length, out) => {
      expectLength(length, width);
      out.reversed(bytes, start, width);
    });
  }

  protected override writeRun(run: Run): void {
    if (this.width >= 4) numberRun(run, this.width, this.values);
  }
}

/** A column that holds CQL bytes as they are. */
export function binaryColumn(): Column {
  return new VariableColumn(new Binary(), (bytes, start, length, out) => out.copy(bytes, start, length));
}

/** A string column that holds each value's text. */
export function formattedColumn(format: Format, layout: Layout): Column {
  return new VariableColumn(new Utf8(), (bytes, start, length, out) => out.text(format(bytes, start, length, layout)));
}
