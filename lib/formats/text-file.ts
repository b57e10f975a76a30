import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { type Cells, cellAt } from '../model/cells.ts';
import { layoutOf, type OutputColumn, type OutputSchema } from '../model/output-schema.ts';
import { ByteSink, int32 } from '../model/types/bytes.ts';
import type { Print } from '../model/types/print.ts';
import type { Render } from '../model/types/to-text.ts';
import { BadValue, type Layout } from '../model/types/value.ts';
import type { PendingFile } from '../storage/pending-file.ts';
import type { BadCell, Codec, DataFile, LimitCounts } from './file-format.ts';

/** Text is written, and compressed as one gzip member, in runs of this many bytes. */
const RUN_BYTES = 2 ** 20;

/** How a format of text spells values and rows. */
export interface TextSyntax {
  header(names: string[]): string;
  renderer(column: OutputColumn, layout: Layout): Render;
  /** A shortcut for the column's usual values, if they are written with nothing more than `renderer` and `field` add. */
  printer(column: OutputColumn): Print | undefined;
  /** A rendered value as it stands in a line. */
  field(text: string | null): string;
  /** What stands before a value. */
  label(name: string, index: number): string;
  lineEnd: string;
  limits?: LimitCounts;
}

interface TextColumn {
  label: Buffer;
  layout: Layout;
  render: Render;
  print?: Print;
}

/** A file with a line of text for each row. */
export class TextFile implements DataFile {
  readonly limits?: LimitCounts;
  private readonly schema: OutputSchema;
  private readonly compressed: boolean;
  private readonly file: PendingFile;
  private readonly syntax: TextSyntax;
  private readonly columns: TextColumn[];
  private readonly nullField: Buffer;
  private readonly lineEnd: Buffer;
  private readonly text = new ByteSink();

  constructor(schema: OutputSchema, codec: Codec, file: PendingFile, syntax: TextSyntax) {
    this.schema = schema;
    this.compressed = codec === 'gzip';
    this.file = file;
    this.syntax = syntax;
    this.limits = syntax.limits;
    this.columns = schema.columns.map((column, index) => {
      const layout = layoutOf(schema, column);
      const label = Buffer.from(syntax.label(column.name, index));
      return { label, layout, render: syntax.renderer(column, layout), print: syntax.printer(column) };
    });
    this.nullField = Buffer.from(syntax.field(null));
    this.lineEnd = Buffer.from(syntax.lineEnd);
    const names = schema.columns.map((column) => column.name);
    this.text.text(syntax.header(schema.raw_column ? [...names, schema.raw_column] : names));
  }

  async add(cells: Cells): Promise<BadCell[]> {
    const badCells: BadCell[] = [];
    for (let row = 0; row < cells.rows; row++) this.addRow(cells, row, badCells);
    this.file.rows += cells.rows;
    if (this.text.length >= RUN_BYTES) await this.flush();
    return badCells;
  }

  async end(evenIfEmpty = false): Promise<undefined> {
    if (this.file.rows > 0 || evenIfEmpty) await this.flush();
  }

  async discard(): Promise<void> {
    this.text.length = 0;
  }

  private addRow(cells: Cells, row: number, badCells: BadCell[]): void {
    const { bytes, starts } = cells;
    const { text, columns, syntax } = this;
    for (let column = 0; column < columns.length; column++) {
      const { label, print } = columns[column];
      const start = starts[row * cells.columns + column];
      const length = int32(bytes, start - 4);
      text.copy(label);
      const fieldStart = text.length;
      if (length < 0) {
        text.copy(this.nullField);
      } else if (!print?.(bytes, start, length, text)) {
        text.length = fieldStart;
        text.text(syntax.field(this.render(cells, row, column, badCells)));
      }
    }
    const { raw_column: raw } = this.schema;
    if (raw) text.text(syntax.label(raw, columns.length) + syntax.field(this.rawJson(cells, badCells.splice(0))));
    text.copy(this.lineEnd);
  }

  private render({ bytes, starts, columns }: Cells, row: number, column: number, badCells: BadCell[]): string | null {
    const start = starts[row * columns + column];
    const { layout, render } = this.columns[column];
    layout.bytesLost = false;
    try {
      const text = render(bytes, start, int32(bytes, start - 4));
      if (layout.bytesLost && layout.exact) badCells.push({ row, column, reason: 'its bytes are unusual' });
      return text;
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
      badCells.push({ row, column, reason: error.reason });
      return null;
    }
  }

  private rawJson(cells: Cells, badCells: BadCell[]): string | null {
    const entries = badCells.map(({ row, column }) => [
      this.schema.columns[column].name,
      `0x${cellAt(cells, row, column)?.toString('hex')}`,
    ]);
    return entries.length > 0 ? JSON.stringify(Object.fromEntries(entries)) : null;
  }

  private async flush(): Promise<void> {
    const bytes = this.text.written();
    await this.file.write(this.compressed ? await promisify(gzip)(bytes) : bytes);
    this.text.length = 0;
  }
}
