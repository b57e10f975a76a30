import { Field, makeData, RecordBatch, Schema, Struct } from 'apache-arrow';
import { encodeRecord } from '../../base/versioned.ts';
import { type Cells, cellAt } from '../../model/cells.ts';
import { layoutOf, type OutputSchema } from '../../model/output-schema.ts';
import { ByteSink, int32 } from '../../model/types/bytes.ts';
import type { Column } from '../../model/types/column.ts';
import { RAW_TYPE } from '../../model/types/cql-type.ts';
import { columnFor } from '../../model/types/to-arrow.ts';
import { BadValue, type Layout } from '../../model/types/value.ts';
import type { BadCell } from '../file-format.ts';
import { METADATA_KEY } from '../source.ts';

/** Turns pages into Arrow record batches, column by column. Output column `i` is cell `i` of each row. */
export class BatchBuilder {
  readonly schema: Schema;
  /** Bytes of the pages added since the last `take`. */
  bytes = 0;
  private readonly output: OutputSchema;
  private readonly layouts: Layout[];
  private readonly columns: Column[];
  private readonly raw?: Column;

  constructor(output: OutputSchema) {
    const exact = output.types === 'exact';
    this.output = output;
    this.layouts = output.columns.map((column) => layoutOf(output, column));
    this.columns = output.columns.map(({ type, as }, index) => columnFor(type, this.layouts[index], as));
    const fields = output.columns.map(({ name }, index) => new Field(name, this.columns[index].type, true));
    if (output.raw_column !== undefined) {
      this.raw = columnFor(RAW_TYPE, { exact, inPrimaryKey: false, bytesLost: false });
      fields.push(new Field(output.raw_column, this.raw.type, true));
    }
    this.schema = new Schema(fields, new Map([[METADATA_KEY, encodeRecord(output).toString().trim()]]));
  }

  get rows(): number {
    return this.columns[0].length;
  }

  /** Adds rows, and returns the cells that were lost, by row. Under `exact` none are: they go to the raw column. */
  add(cells: Cells): BadCell[] {
    const badCells: BadCell[] = [];
    for (let column = 0; column < this.columns.length; column++) this.addColumn(cells, column, badCells);
    this.bytes += cells.bytes.length;
    badCells.sort((a, b) => a.row - b.row);
    if (!this.raw) return badCells;
    this.addRaw(this.raw, cells, badCells);
    return [];
  }

  /** The rows added so far. The batch shares the builder's memory, so write it before adding more. */
  take(): RecordBatch {
    const columns = this.raw ? [...this.columns, this.raw] : this.columns;
    const children = columns.map((column) => column.toData());
    const data = makeData({ type: new Struct(this.schema.fields), length: this.rows, children });
    for (const column of columns) column.truncate(0);
    this.bytes = 0;
    return new RecordBatch(this.schema, data);
  }

  private addColumn({ bytes, rows, columns, starts }: Cells, index: number, badCells: BadCell[]): void {
    const column = this.columns[index];
    const layout = this.layouts[index];
    const page = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    for (const run = { page, starts, stride: columns, next: index, end: rows * columns }; ; run.next += columns) {
      column.appendRun(run);
      if (run.next >= run.end) return;
      const row = (run.next - index) / columns;
      const start = starts[run.next];
      try {
        column.append(bytes, start, int32(bytes, start - 4));
        if (layout.bytesLost && layout.exact) badCells.push({ row, column: index, reason: 'its bytes are unusual' });
      } catch (error) {
        if (!(error instanceof BadValue)) throw error;
        column.truncate(column.length);
        column.appendNull();
        badCells.push({ row, column: index, reason: error.reason });
      }
      layout.bytesLost = false;
    }
  }

  private addRaw(raw: Column, cells: Cells, badCells: BadCell[]): void {
    const map = new ByteSink();
    for (let row = 0, next = 0; row < cells.rows; row++) {
      if (badCells[next]?.row !== row) {
        raw.appendNull();
        continue;
      }
      const first = next;
      map.length = 4;
      for (; badCells[next]?.row === row; next++) {
        const { column } = badCells[next];
        for (const part of [Buffer.from(this.output.columns[column].name), cellAt(cells, row, column) as Buffer]) {
          map.int32(part.length);
          map.copy(part);
        }
      }
      map.view.setInt32(0, next - first);
      raw.append(map.bytes, 0, map.length);
    }
  }
}
