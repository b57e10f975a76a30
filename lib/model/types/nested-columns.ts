import { type Data, Field, List, Map_, makeData, Struct } from 'apache-arrow';
import { Column, Offsets } from './column.ts';
import { malformed } from './value.ts';

/** Receives one part of a nested value. A negative length is a null. */
export type Visit = (index: number, bytes: Buffer, start: number, length: number) => void;

/** Hands each part of a nested value to `visit`: elements, keys and values in turn, or fields. */
export type Split = (bytes: Buffer, start: number, length: number, visit: Visit) => void;

/** A list, set or vector. */
export class ListColumn extends Column {
  private readonly offsets = new Offsets();
  private readonly elements: Column;
  private readonly split: Split;
  private readonly visit: Visit = (_index, bytes, start, length) => this.elements.append(bytes, start, length);

  constructor(elements: Column, split: Split) {
    super(new List(new Field('element', elements.type, true)));
    this.elements = elements;
    this.split = split;
  }

  protected write(bytes: Buffer, start: number, length: number): void {
    this.split(bytes, start, length, this.visit);
    this.offsets.push(this.elements.length);
  }

  protected writeNull(): void {
    this.offsets.push(this.elements.length);
  }

  protected cut(length: number): void {
    this.elements.truncate(this.offsets.cut(length));
  }

  protected parts(): { offsets: Int32Array; children: Data[] } {
    return { offsets: this.offsets.toArray(), children: [this.elements.toData()] };
  }
}

/** A UDT, tuple or duration. */
export class StructColumn extends Column {
  private readonly columns: Column[];
  private readonly split: Split;
  private readonly visit: Visit = (index, bytes, start, length) => this.columns[index].append(bytes, start, length);

  constructor(fields: { name: string; column: Column }[], split: Split) {
    super(new Struct(fields.map(({ name, column }) => new Field(name, column.type, true))));
    this.columns = fields.map((field) => field.column);
    this.split = split;
  }

  protected write(bytes: Buffer, start: number, length: number): void {
    this.split(bytes, start, length, this.visit);
  }

  protected writeNull(): void {
    for (const column of this.columns) column.appendNull();
  }

  protected cut(length: number): void {
    for (const column of this.columns) column.truncate(length);
  }

  protected parts(): { children: Data[] } {
    return { children: this.columns.map((column) => column.toData()) };
  }
}

/** A map. */
export class MapColumn extends Column {
  private readonly offsets = new Offsets();
  private readonly keys: Column;
  private readonly values: Column;
  private readonly split: Split;
  private readonly visit: Visit = (index, bytes, start, length) => {
    if (index % 2 === 0 && length < 0) throw malformed(0);
    (index % 2 === 0 ? this.keys : this.values).append(bytes, start, length);
  };

  constructor(keys: Column, values: Column, split: Split) {
    const entry = new Struct([new Field('key', keys.type, false), new Field('value', values.type, true)]);
    super(new Map_(new Field('key_value', entry as never, false)));
    this.keys = keys;
    this.values = values;
    this.split = split;
  }

  protected write(bytes: Buffer, start: number, length: number): void {
    this.split(bytes, start, length, this.visit);
    this.offsets.push(this.keys.length);
  }

  protected writeNull(): void {
    this.offsets.push(this.keys.length);
  }

  protected cut(length: number): void {
    const entries = this.offsets.cut(length);
    this.keys.truncate(entries);
    this.values.truncate(entries);
  }

  protected parts(): { offsets: Int32Array; children: Data[] } {
    const children = [this.keys.toData(), this.values.toData()];
    const entries = makeData({ type: this.type.children[0].type as Struct, length: this.keys.length, children });
    return { offsets: this.offsets.toArray(), children: [entries] };
  }
}
