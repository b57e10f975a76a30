import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { type Cells, cellAt } from '../model/cells.ts';
import { layoutOf, type OutputColumn, type OutputSchema } from '../model/output-schema.ts';
import { int32 } from '../model/types/bytes.ts';
import type { Render } from '../model/types/to-text.ts';
import { BadValue, type Layout } from '../model/types/value.ts';
import type { PendingFile } from '../storage/pending-file.ts';
import type { BadCell, Codec, DataFile, LimitCounts } from './file-format.ts';

/** Text is written, and compressed as one gzip member, in runs of this many characters. */
const RUN_LENGTH = 2 ** 20;

/** How a format of text spells values and rows. */
export interface TextSyntax {
  header(names: string[]): string;
  renderer(column: OutputColumn, layout: Layout): Render;
  /** A function that joins the rendered values of a row. */
  line(names: string[]): (values: (string | null)[]) => string;
  limits?: LimitCounts;
}

/** A file with a line of text for each row. */
export class TextFile implements DataFile {
  readonly limits?: LimitCounts;
  private readonly schema: OutputSchema;
  private readonly compressed: boolean;
  private readonly file: PendingFile;
  private readonly line: ReturnType<TextSyntax['line']>;
  private readonly layouts: Layout[];
  private readonly renderers: Render[];
  private text: string;

  constructor(schema: OutputSchema, codec: Codec, file: PendingFile, syntax: TextSyntax) {
    this.schema = schema;
    this.compressed = codec === 'gzip';
    this.file = file;
    this.limits = syntax.limits;
    const names = [...schema.columns.map((column) => column.name), ...(schema.raw_column ? [schema.raw_column] : [])];
    this.line = syntax.line(names);
    this.layouts = schema.columns.map((column) => layoutOf(schema, column));
    this.renderers = schema.columns.map((column, index) => syntax.renderer(column, this.layouts[index]));
    this.text = syntax.header(names);
  }

  async add(cells: Cells): Promise<BadCell[]> {
    const lost: BadCell[] = [];
    for (let row = 0; row < cells.rows; row++) {
      const badCells: BadCell[] = [];
      const texts = this.renderers.map((_, column) => this.render(cells, row, column, badCells));
      if (this.schema.raw_column) texts.push(this.rawJson(cells, badCells));
      else lost.push(...badCells);
      this.text += this.line(texts);
    }
    this.file.rows += cells.rows;
    if (this.text.length >= RUN_LENGTH) await this.flush();
    return lost;
  }

  async end(evenIfEmpty = false): Promise<undefined> {
    if (this.file.rows > 0 || evenIfEmpty) await this.flush();
  }

  async discard(): Promise<void> {
    this.text = '';
  }

  private render({ bytes, starts, columns }: Cells, row: number, column: number, badCells: BadCell[]): string | null {
    const start = starts[row * columns + column];
    const length = int32(bytes, start - 4);
    const layout = this.layouts[column];
    layout.bytesLost = false;
    try {
      const text = length < 0 ? null : this.renderers[column](bytes, start, length);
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
    const bytes = Buffer.from(this.text);
    this.text = '';
    await this.file.write(this.compressed ? await promisify(gzip)(bytes) : bytes);
  }
}
