// parquet-wasm decodes a slice of one column in each call. Its calls are then synchronous, so a corrupt file ends in an
// exception that can be caught. A slice stays in WebAssembly's memory and is copied out in batches that are small enough
// to die young.
import { type Data, RecordBatchReader } from 'apache-arrow';
import { type RecordBatch, readParquet } from 'parquet-wasm/node';
import { release } from '../../base/memory.ts';
import type { ColumnRun } from './pages.ts';

/** An encoding can hide how large values are, so such a column's first slice is short and the next ones grow. */
const GROWTH = 64;
const MAX_SLICE_ROWS = 2 ** 18;
/** The rows are a multiple of the default `rows_per_batch`. */
const BATCH = { rows: 8000, bytes: 2 ** 20 };

/** Decoded rows of one column, from the index `first` in the file. */
export interface Decoded {
  first: number;
  data: Data;
}

/** Decodes one column, and carries what it learns of the values' size from one row group to the next. */
export class ColumnDecoder {
  private rowBytes = 1;
  private trustedRows = GROWTH;

  /** The rows of a group's runs from `firstRow` on. It ends early if a run has fewer rows than it should. */
  async *decode(
    runs: AsyncIterable<ColumnRun>,
    groupStart: number,
    firstRow: number,
    sliceBytes: number,
  ): AsyncGenerator<Decoded, undefined> {
    let start = groupStart;
    for await (const run of runs) {
      const end = start + run.rows;
      if (run.decodedBytes && run.rows) {
        this.rowBytes = run.decodedBytes / run.rows;
        this.trustedRows = MAX_SLICE_ROWS;
      }
      for (let first = Math.max(start, firstRow); first < end; ) {
        const rows = Math.min(Math.ceil(sliceBytes / this.rowBytes), this.trustedRows, end - first);
        const batches = this.slice(run, first - start, rows);
        if (first + rows === end) release(run.bytes);
        if (!(yield* handOut(batches, first, rows))) return;
        first += rows;
      }
      start = end;
    }
  }

  private slice({ bytes }: ColumnRun, offset: number, rows: number): RecordBatch[] {
    const batchSize = Math.min(BATCH.rows, Math.ceil(BATCH.bytes / this.rowBytes), rows);
    const table = readParquet(bytes, { offset, limit: rows, batchSize });
    try {
      this.rowBytes = table.getArrayMemorySize() / rows;
      this.trustedRows = Math.min(MAX_SLICE_ROWS, Math.max(this.trustedRows, rows * GROWTH));
      return table.recordBatches();
    } finally {
      table.free();
    }
  }
}

/** Copies batches out of WebAssembly one by one. Returns `false` if they lack rows, since later values would land in other rows. */
function* handOut(batches: RecordBatch[], start: number, rows: number): Generator<Decoded, boolean> {
  try {
    if (batches.reduce((sum, batch) => sum + batch.numRows, 0) !== rows) return false;
    let first = start;
    for (let batch = batches.shift(); batch; batch = batches.shift()) {
      const [{ data }] = RecordBatchReader.from(batch.intoIPCStream()).readAll();
      yield { first, data: data.children[0] };
      first += data.length;
    }
    return true;
  } finally {
    for (const batch of batches) batch.free();
  }
}
