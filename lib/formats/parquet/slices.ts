// Keeps the columns of a Parquet file in step, while each is decoded at its own pace.
import type { RowGroup } from 'hyparquet';
import type { SourceFile } from '../../storage/source-file.ts';
import type { ArrowSlice } from '../arrow/batches.ts';
import { corrupt, type RowRange } from '../source.ts';
import { ColumnDecoder, type Decoded } from './decoder.ts';
import { chunkSpan, chunksOf, type Footer } from './footer.ts';
import { columnRuns, ONE_READ_BYTES } from './pages.ts';

// These are for all columns together, and are shared out by size. A page is decompressed for each slice that it has rows
// of, so a slice may be larger than a run. Columns that a dictionary makes look small share the least size equally.
const RUN_BYTES = 8 * 2 ** 20;
const SLICE_BYTES = { most: 64 * 2 ** 20, least: 8 * 2 ** 20 };

type Reader = AsyncGenerator<Decoded, undefined>;

/** The rows of a span from `firstRow` on. A slice ends wherever that of any column does. */
export async function* parquetSlices(
  file: SourceFile,
  footer: Footer,
  { from, to = Number(footer.metadata.num_rows) }: RowRange,
  firstRow: number,
): AsyncGenerator<ArrowSlice> {
  const decoders = footer.columns.map(() => new ColumnDecoder());
  let start = 0;
  try {
    for (const group of footer.metadata.row_groups) {
      const end = start + Number(group.num_rows);
      const first = Math.max(start, firstRow);
      if (first < end && start < to) {
        const readers = await columnReaders(file, footer, group, { start, first, decoders });
        yield* inStep(readers, first, end, (row) => (row - from.offset) / (to - from.offset));
      }
      start = end;
    }
  } catch (error) {
    const isTrap = (error as Error).name === 'RuntimeError';
    throw corrupt(file, 'Parquet', isTrap ? 'the decoder stopped, as it also does at a page of gigabytes' : error);
  }
}

async function* inStep(
  readers: Reader[],
  start: number,
  end: number,
  shareAt: (row: number) => number,
): AsyncGenerator<ArrowSlice> {
  const held: Decoded[] = [];
  try {
    for (let first = start; first < end; ) {
      for (const [index, reader] of readers.entries())
        if (endOf(held[index]) <= first) held[index] = await nextOf(reader);
      const rows = Math.min(end, ...held.map(endOf)) - first;
      const skipped = held.map((each) => first - each.first);
      yield { first, rows, share: shareAt(first + rows), columns: held.map(({ data }) => data), skipped };
      first += rows;
    }
  } finally {
    await Promise.all(readers.map((reader) => reader.return(undefined)));
  }
}

async function nextOf(reader: Reader): Promise<Decoded> {
  const { value } = await reader.next();
  if (value) return value;
  throw new Error('a column has fewer rows than its row group');
}

function endOf(decoded?: Decoded): number {
  return decoded ? decoded.first + decoded.data.length : 0;
}

async function columnReaders(
  file: SourceFile,
  { columns }: Footer,
  group: RowGroup,
  { start, first, decoders }: { start: number; first: number; decoders: ColumnDecoder[] },
): Promise<Reader[]> {
  const metas = chunksOf(group);
  const bytesIn = (chunks: typeof metas): number =>
    chunks.reduce((sum, chunk) => sum + Math.max(1, Number(chunk.total_uncompressed_size)), 0);
  const source = await prefetched(file, metas.map(chunkSpan));
  const total = bytesIn(metas);
  return columns.map((column, index) => {
    const chunks = metas.slice(column.firstLeaf, column.firstLeaf + column.disguises.length);
    const share = bytesIn(chunks) / total;
    const runs = columnRuns(source, column, chunks, { rows: group.num_rows, runBytes: share * RUN_BYTES });
    const bytes = Math.max(share * SLICE_BYTES.most, SLICE_BYTES.least / columns.length);
    return decoders[index].decode(runs, start, first, bytes);
  });
}

/** A small row group is fetched with one request. */
async function prefetched(file: SourceFile, spans: [number, number][]): Promise<SourceFile> {
  const low = Math.min(...spans.map(([start]) => start));
  const high = Math.max(...spans.map(([, end]) => end));
  if (!(high > low && high - low <= ONE_READ_BYTES)) return file;
  const whole = await file.read(low, high);
  return { ...file, read: async (start, end) => whole.subarray(start - low, end - low) };
}
