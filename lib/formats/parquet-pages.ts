// Reads one column of one row group as Parquet files of its own, each small enough to hand to the decoder.
import type { ColumnMetaData } from 'hyparquet';
import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js';
import { release } from '../job/garbage.ts';
import { type ByteWindow, fileChunks, ReleasingWindow } from './byte-stream.ts';
import { chunkSpan, columnFile, type FooterColumn, PARQUET_MAGIC } from './parquet-footer.ts';
import type { SourceFile } from './source.ts';

/** The most that is fetched with one request, and that is held without being cut at its pages. */
export const ONE_READ_BYTES = 4 * 2 ** 20;
/** A page's header may hold statistics. Arrow's own reader sets this limit too. */
const MOST_HEADER_BYTES = 16 * 2 ** 20;
const DICTIONARY_PAGE = 2;
const PLAIN = 0;

/** A Parquet file with some of a column's rows. */
export interface Run {
  bytes: Buffer;
  rows: number;
  /** Its size once decoded, unless an encoding hides that. */
  decodedBytes?: number;
}

interface Page {
  isDictionary: boolean;
  isPlain: boolean;
  values: number;
  storedBytes: number;
  decodedBytes: number;
}

/** A large flat column comes in runs of about `runBytes` of decompressed pages. In a nested one a row may span pages, so it is whole. */
export async function* columnRuns(
  file: SourceFile,
  column: FooterColumn,
  chunks: ColumnMetaData[],
  { rows, runBytes }: { rows: bigint; runBytes: number },
): AsyncGenerator<Run> {
  const isFlat = column.elements.length === 1 && column.elements[0].repetition_type !== 'REPEATED';
  if (isFlat && chunks[0].total_compressed_size > ONE_READ_BYTES) yield* pageRuns(file, column, chunks[0], runBytes);
  else yield await wholeRun(file, column, chunks, rows);
}

async function wholeRun(file: SourceFile, column: FooterColumn, chunks: ColumnMetaData[], rows: bigint): Promise<Run> {
  const bytes = columnFile(column, rows, chunks);
  let filled = PARQUET_MAGIC.length;
  for (const [start, end] of chunks.map(chunkSpan)) {
    for (let at = start; at < end; at += ONE_READ_BYTES) {
      const part = await file.read(at, Math.min(end, at + ONE_READ_BYTES));
      filled += part.copy(bytes, filled);
      release(part);
    }
  }
  return { bytes, rows: Number(rows) };
}

async function* pageRuns(
  file: SourceFile,
  column: FooterColumn,
  chunk: ColumnMetaData,
  runBytes: number,
): AsyncGenerator<Run> {
  const [start, end] = chunkSpan(chunk);
  const window = new ReleasingWindow(fileChunks({ ...file, size: end }, start), start);
  let dictionary: Buffer = Buffer.alloc(0);

  async function nextRun(): Promise<Run> {
    const parts = [dictionary];
    let [rows, decodedBytes, isPlain] = [0, 0, true];
    while (window.offset < end && (rows === 0 || decodedBytes < runBytes)) {
      const page = await readHeader(window);
      if (!(await window.fill(page.storedBytes))) throw new Error('a page runs past the end of its column');
      if (page.isDictionary) dictionary = parts[0] = Buffer.from(window.consume(page.storedBytes));
      else parts.push(window.consume(page.storedBytes));
      rows += page.values;
      decodedBytes += page.decodedBytes;
      isPlain &&= page.isPlain;
    }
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

/** A header does not say how long it is, so it is tried with more and more bytes. The fields are those of parquet.thrift. */
async function readHeader(window: ByteWindow): Promise<Page> {
  for (let length = 1024; ; length *= 4) {
    const hasMore = await window.fill(length);
    const { buffer, byteOffset, byteLength } = window.bytes;
    const reader = { view: new DataView(buffer as ArrayBuffer, byteOffset, Math.min(length, byteLength)), offset: 0 };
    try {
      const {
        field_1: type,
        field_2: decodedBytes,
        field_3: stored,
        field_5: v1,
        field_8: v2,
      } = deserializeTCompactProtocol(reader);
      const values = (v1 ?? v2)?.field_1 ?? 0;
      if (!(stored >= 0 && decodedBytes >= 0 && values >= 0)) throw new Error('a page has a damaged header');
      const isPlain = (v1?.field_2 ?? v2?.field_4) === PLAIN;
      return {
        isDictionary: type === DICTIONARY_PAGE,
        isPlain,
        values,
        storedBytes: reader.offset + stored,
        decodedBytes,
      };
    } catch (error) {
      if (!hasMore || length >= MOST_HEADER_BYTES) throw error;
    }
  }
}
