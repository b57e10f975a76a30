import { type Data, Type } from 'apache-arrow';
import { release } from '../../base/memory.ts';
import type { Cells } from '../../model/cells.ts';
import type { OutputSchema } from '../../model/output-schema.ts';
import type { PendingFile } from '../../storage/pending-file.ts';
import type { BadCell, DataFile } from '../data-file.ts';
import { type Codec, openParquetWriter } from '../parquet/writer.ts';
import { BatchBuilder } from './batch-builder.ts';
import type { Emit, RecordBatchSink } from './batch-sink.ts';
import { openArrowWriter } from './writer.ts';

/** Small pages are gathered up to this size, since each batch carries the schema into WebAssembly again. */
const BATCH_BYTES = 2 ** 20;
/** What that costs grows with the columns, so the batches of a wide table grow too. */
const BYTES_PER_COLUMN = 2 ** 13;

const TAIL_BYTES = 4 * 2 ** 20;

/** A Parquet or Arrow file. */
export class ColumnarFile implements DataFile {
  private readonly builder: BatchBuilder;
  private readonly file: PendingFile;
  private readonly open: () => RecordBatchSink;
  /** The end of the file so far, for the statistics in its footer. */
  private readonly tail?: Uint8Array[];
  private hasNaN = false;
  private writer?: RecordBatchSink;

  constructor(output: OutputSchema, codec: Codec, file: PendingFile) {
    this.builder = new BatchBuilder(output);
    this.file = file;
    const { schema } = this.builder;
    this.tail = output.format === 'delta' ? [] : undefined;
    const emit: Emit = (bytes) => {
      this.keepTail(bytes);
      return file.write(bytes);
    };
    this.open = () =>
      output.format === 'arrow' ? openArrowWriter(schema, emit) : openParquetWriter(schema, codec, emit);
  }

  async add(cells: Cells): Promise<BadCell[]> {
    const badCells = this.builder.add(cells);
    this.file.rows += cells.rows;
    const batchBytes = Math.max(BATCH_BYTES, cells.columns * BYTES_PER_COLUMN);
    if (this.builder.bytes >= batchBytes && this.builder.rows > 0) await this.flush();
    return badCells;
  }

  async end(evenIfEmpty = false): Promise<string | undefined> {
    if (this.builder.rows > 0 || (evenIfEmpty && !this.writer)) await this.flush();
    await this.writer?.close();
    if (!this.writer || !this.tail) return undefined;
    return (await import('../../tables/delta/stats.ts')).deltaStats(Buffer.concat(this.tail), this.hasNaN);
  }

  async discard(): Promise<void> {
    await this.writer?.close().catch(() => {});
  }

  private keepTail(bytes: Uint8Array): void {
    if (!this.tail) return;
    this.tail.push(Buffer.from(bytes));
    let held = this.tail.reduce((sum, chunk) => sum + chunk.length, 0);
    while (held - this.tail[0].length >= TAIL_BYTES) {
      const [oldest] = this.tail.splice(0, 1);
      held -= oldest.length;
      release(oldest);
    }
  }

  private flush(): Promise<void> {
    this.writer ??= this.open();
    const batch = this.builder.take();
    if (this.tail) this.hasNaN ||= batch.data.children.some(holdsNaN);
    return this.writer.write(batch);
  }
}

function holdsNaN({ typeId, values, length }: Data): boolean {
  return typeId === Type.Float && values.subarray(0, length).includes(Number.NaN);
}
