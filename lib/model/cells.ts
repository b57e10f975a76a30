import { type ByteSink, int32 } from './types/bytes.ts';

/** One page of a result, undecoded: each cell is a 4-byte length, negative for null, and that many bytes. */
export interface Page {
  bytes: Buffer;
  rows: number;
  columns: number;
  /** Absent on the last page, and only there: an earlier page may be short or empty. */
  pagingState?: Buffer;
}

/** Rows of CQL bytes with the place of every cell, so that they can be read column by column. */
export interface Cells {
  bytes: Buffer;
  rows: number;
  columns: number;
  /** Where the value of cell `row * columns + column` starts. Its length is in the four bytes before. */
  starts: Int32Array;
}

/** Finds the cells of a page. */
export function indexCells({ bytes, rows, columns }: Omit<Page, 'pagingState'>): Cells {
  const starts = new Int32Array(rows * columns);
  let at = 0;
  for (let cell = 0; cell < starts.length; cell++) {
    const length = int32(bytes, at);
    starts[cell] = at + 4;
    at += length > 0 ? length + 4 : 4;
  }
  if (at > bytes.length) throw new Error('A result page ends in the middle of a row.');
  return { bytes, rows, columns, starts };
}

/** The bytes of one cell, or `null`. They share memory with the page. */
export function cellAt({ bytes, columns, starts }: Cells, row: number, column: number): Buffer | null {
  const start = starts[row * columns + column];
  const length = int32(bytes, start - 4);
  return length < 0 ? null : bytes.subarray(start, start + length);
}

/** The elements of a list are laid out as cells are, so a cell can simply point at one. */
export function elementStarts(bytes: Buffer, start: number): number[] {
  const starts: number[] = [];
  const end = start + int32(bytes, start - 4);
  for (let at = start + 4; at < end; at += 4 + Math.max(0, int32(bytes, at))) starts.push(at + 4);
  return starts;
}

/** Some rows in a run, which share memory with the rest. */
export function someRows(cells: Cells, start: number, end: number): Cells {
  return { ...cells, rows: Math.max(0, end - start), starts: cells.starts.subarray(start * cells.columns) };
}

/** Copies a cell with its length. */
export function copyCell({ bytes, starts, columns }: Cells, row: number, cell: number, out: ByteSink): void {
  const start = starts[row * columns + cell];
  out.copy(bytes, start - 4, 4 + Math.max(0, int32(bytes, start - 4)));
}
