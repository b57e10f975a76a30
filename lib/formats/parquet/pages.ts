// Reads one column of one row group as Parquet files of its own, each small enough to hand to the decoder.
import type { ColumnMetaData } from 'hyparquet';
import { release } from '../../base/memory.ts';
import type { SourceFile } from '../../storage/source-file.ts';
import { type ByteWindow, fileChunks, ReleasingWindow } from '../byte-stream.ts';
import { chunkSpan, columnFile, type FooterColumn, isFlat, PARQUET_MAGIC } from './footer.ts';
import { checkChunk, expectPageCrc, expectValueCount, type PageHeader, parsePageHeader } from './page-header.ts';

/** The most that is fetched with one request, and that is held without being cut at its pages. */
export const ONE_READ_BYTES = 4 * 2 ** 20;
/** A page's header may hold statistics. Arrow's own reader sets this limit too. */
const MAX_HEADER_BYTES = 16 * 2 ** 20;

/** A Parquet file with some of a column's rows. */
export interface ColumnRun {
  bytes: Buffer;
  rows: number;
  /** Its size once decoded, unless an encoding hides that. */
  decodedBytes?: number;
}

/** A large flat column comes in runs of about `runBytes` of decompressed pages. In a nested one a row may span pages, so it is whole. */
export async function* columnRuns(
  file: SourceFile,
  column: FooterColumn,
  chunks: ColumnMetaData[],
  { rows, runBytes }: { rows: bigint; runBytes: number },
): AsyncGenerator<ColumnRun> {
  if (isFlat(column) && chunks[0].total_compressed_size > ONE_READ_BYTES)
    yield* pageRuns(file, column, chunks[0], runBytes);
  else yield await wholeRun(file, column, chunks, rows);
}

async function wholeRun(
  file: SourceFile,
  column: FooterColumn,
  chunks: ColumnMetaData[],
  rows: bigint,
): Promise<ColumnRun> {
  const bytes = columnFile(column, rows, chunks);
  let filled = PARQUET_MAGIC.length;
  for (const chunk of chunks) {
    const [start, end] = chunkSpan(chunk);
    for (let at = start; at < end; at += ONE_READ_BYTES) {
      const part = await file.read(at, Math.min(end, at + ONE_READ_BYTES));
      filled += part.copy(bytes, filled);
      release(part);
    }
    checkChunk(bytes.subarray(filled - (end - start), filled), chunk);
  }
  return { bytes, rows: Number(rows) };
}

async function* pageRuns(
  file: SourceFile,
  column: FooterColumn,
  chunk: ColumnMetaData,
  runBytes: number,
): AsyncGenerator<ColumnRun> {
  const [start, end] = chunkSpan(chunk);
  const window = new ReleasingWindow(fileChunks({ ...file, size: end }, start), start);
  let dictionary: Buffer = Buffer.alloc(0);
  let values = 0;

  async function nextRun(): Promise<ColumnRun> {
    const parts = [dictionary];
    let rows = 0;
    let decodedBytes = 0;
    let isPlain = true;
    while (window.offset < end && (rows === 0 || decodedBytes < runBytes)) {
      const page = await readPage(window, chunk);
      if (page.isDictionary) dictionary = parts[0] = Buffer.from(window.consume(page.storedBytes));
      else parts.push(window.consume(page.storedBytes));
      rows += page.values;
      decodedBytes += page.decodedBytes;
      isPlain &&= page.isPlain;
    }
    values += rows;
    if (window.offset >= end || values >= chunk.num_values) expectValueCount(values, chunk);
    if (window.offset < end && values >= chunk.num_values) await expectNoMoreValues(window, end);
    const bytes = columnFile(column, BigInt(rows), [
      {
        ...chunk,
        num_values: BigInt(rows),
        total_compressed_size: BigInt(parts.reduce((sum, part) => sum + part.length, 0)),
        dictionary_page_offset: 1n,
        data_page_offset: BigInt(1 + dictionary.length),
      },
    ]);
    parts.reduce((at, part) => at + part.copy(bytes, at), PARQUET_MAGIC.length);
    window.releaseTaken();
    return { bytes, rows, decodedBytes: isPlain ? decodedBytes : undefined };
  }

  try {
    while (window.offset < end) yield await nextRun();
  } finally {
    await window.close();
  }
}

/** Nobody asks for a run after the last row, so the pages that follow it are looked at here. */
async function expectNoMoreValues(window: ByteWindow, end: number): Promise<void> {
  while (window.offset < end) {
    const page = await readHeader(window);
    if (page.values > 0 || !(await window.fill(page.storedBytes)))
      throw new Error('a column has more pages than the footer says');
    window.consume(page.storedBytes);
  }
}

/** Has a whole page in the window, and checks it. */
async function readPage(window: ByteWindow, chunk: ColumnMetaData): Promise<PageHeader> {
  const page = await readHeader(window);
  if (!(await window.fill(page.storedBytes))) throw new Error('a page runs past the end of its column');
  expectPageCrc(page, window.bytes, chunk);
  return page;
}

/** A header does not say how long it is, so it is tried with more and more bytes. */
async function readHeader(window: ByteWindow): Promise<PageHeader> {
  for (let length = 1024; ; length *= 4) {
    const hasMore = await window.fill(length);
    try {
      return parsePageHeader(window.bytes.subarray(0, length));
    } catch (error) {
      if (!hasMore || length >= MAX_HEADER_BYTES) throw error;
    }
  }
}
