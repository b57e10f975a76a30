import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { type Cells, cellAt } from '../model/cells.ts';
import { layoutOf, type OutputColumn, type OutputSchema } from '../model/output-schema.ts';
import { int32 } from '../model/types/bytes.ts';
import { BadValue, type Layout } from '../model/types/scalar.ts';
import { cqlshRenderer } from '../model/types/to-cql-text.ts';
import { jsonRenderer, type Render, textRenderer } from '../model/types/to-text.ts';
import type { PendingFile } from '../storage/pending-file.ts';
import { countLimit, type LimitCounts, limitFinder } from './csv/reader-limits.ts';
import { csvLines, guardFormula, jsonLines, type LineFormat } from './csv/writer.ts';
import type { BadCell, DataFile } from './data-file.ts';

/** Text is written, and compressed as one gzip member, in runs of this many characters. */
const RUN_LENGTH = 2 ** 20;

/** A CSV or JSON Lines file. */
export class TextFile implements DataFile {
  readonly limits: LimitCounts = {};
  private readonly schema: OutputSchema;
  private readonly compressed: boolean;
  private readonly file: PendingFile;
  private readonly format: LineFormat;
  private readonly layouts: Layout[];
  private readonly renderers: Render[];
  private text: string;

  constructor(schema: OutputSchema, compressed: boolean, file: PendingFile) {
    this.schema = schema;
    this.compressed = compressed;
    this.file = file;
    const names = [...schema.columns.map((column) => column.name), ...(schema.raw_column ? [schema.raw_column] : [])];
    this.format =
      schema.format === 'csv'
        ? csvLines(schema.spreadsheet_safe ? names.map(guardFormula) : names, schema.dialect)
        : jsonLines(names);
    this.layouts = schema.columns.map((column) => layoutOf(schema, column));
    this.renderers = schema.columns.map((column, index) =>
      this.watched(column, renderer(schema, column, this.layouts[index])),
    );
    this.text = this.format.header;
  }

  async add(cells: Cells): Promise<BadCell[]> {
    const lost: BadCell[] = [];
    for (let row = 0; row < cells.rows; row++) {
      const badCells: BadCell[] = [];
      const texts = this.renderers.map((_, column) => this.render(cells, row, column, badCells));
      if (this.schema.raw_column) texts.push(this.rawJson(cells, badCells));
      else lost.push(...badCells);
      this.text += this.format.line(texts);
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

  /** A renderer that also counts the values which the dialect's reader cannot take. */
  private watched({ name, type, as }: OutputColumn, render: Render): Render {
    const { dialect } = this.schema;
    if (!dialect) return render;
    const findLimit = limitFinder(dialect, as?.name === 'string' ? { kind: 'text' } : type);
    return (bytes, start, length) => {
      const text = render(bytes, start, length);
      const limit = findLimit(text, bytes.subarray(start, start + length));
      if (limit) countLimit(this.limits, limit, name);
      return text;
    };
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

function renderer(
  { format, spreadsheet_safe, dialect }: OutputSchema,
  { type, as }: OutputColumn,
  layout: Layout,
): Render {
  if (format === 'jsonl') return jsonRenderer(type, layout, as);
  if (dialect === 'cqlsh' && as?.name !== 'string' && as?.name !== 'decimal') return cqlshRenderer(type, layout);
  const render = textRenderer(type, layout, as);
  // DSBulk splits a vector only at a comma with a space after it.
  if (dialect === 'dsbulk' && type.kind === 'vector' && type.element.kind === 'float')
    return (bytes, start, length) => render(bytes, start, length).replaceAll(',', ', ');
  const isGuarded = spreadsheet_safe && (type.kind === 'text' || type.kind === 'ascii');
  return isGuarded ? (bytes, start, length) => guardFormula(render(bytes, start, length)) : render;
}
