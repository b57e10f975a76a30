// What a change feed remembers of each row: its primary key and a 64-bit digest of its other cells, in the table's
// order. docs/formats.md describes the file.
import { crc32, deflateRawSync, inflateRawSync } from 'node:zlib';
import xxhash from 'xxhash-wasm';
import { JobFailedError } from '../../base/errors.ts';
import { ByteWindow, fileChunks } from '../../formats/byte-stream.ts';
import { type Cells, indexCells } from '../../model/cells.ts';
import type { TokenRange } from '../../model/ring/token-range.ts';
import { ByteSink, int32 } from '../../model/types/bytes.ts';
import type { ObjectStore } from '../../storage/object-store.ts';
import type { PendingFile } from '../../storage/pending-file.ts';
import { sourceFile } from '../../storage/source-file.ts';

/** The last byte is the version. */
const MAGIC = Buffer.from('RFST\x01', 'latin1');
/** A block's stored length, rows and CRC, and the token of its last row in three 64-bit words. */
const HEADER_BYTES = 36;
const BLOCK_BYTES = 2 ** 18;

/** The token of a row whose first cells are its partition key. */
export type TokenOf = (cells: Cells, row: number) => bigint;

/** A row of a list of state files. */
export interface StateCursor {
  file: number;
  offset: number;
  row: number;
}

export interface StateRows extends Cells {
  cursorOf(row: number): StateCursor;
}

/** Copies a cell with its length. */
export function copyCell({ bytes, starts, columns }: Cells, row: number, cell: number, out: ByteSink): void {
  const start = starts[row * columns + cell];
  out.copy(bytes, start - 4, 4 + Math.max(0, int32(bytes, start - 4)));
}

/** Null cells are left out and the others are tagged by name, so a new column changes only the rows that have a value in it. */
export async function rowDigester(
  columns: { name: string; cell: number }[],
): Promise<(cells: Cells, row: number) => bigint> {
  const { h64Raw } = await xxhash();
  const tagged = columns
    .toSorted((a, b) => (a.name < b.name ? -1 : 1))
    .map(({ name, cell }) => ({ tag: crc32(name), cell }));
  const out = new ByteSink();
  return (cells, row) => {
    out.length = 0;
    for (const { tag, cell } of tagged) {
      if (int32(cells.bytes, cells.starts[row * cells.columns + cell] - 4) < 0) continue;
      out.int32(tag);
      copyCell(cells, row, cell, out);
    }
    return BigInt.asIntN(64, h64Raw(out.written()));
  };
}

/** Writes a state file. */
export class StateWriter {
  private readonly file: PendingFile;
  private readonly keyCells: readonly number[];
  private readonly tokenOf: TokenOf;
  private readonly block = new ByteSink();
  private rows = 0;
  private lastRow = 0;

  constructor(file: PendingFile, keyCells: readonly number[], tokenOf: TokenOf) {
    this.file = file;
    this.keyCells = keyCells;
    this.tokenOf = tokenOf;
  }

  add(cells: Cells, row: number, digest: bigint): void {
    this.lastRow = this.block.length;
    for (const cell of this.keyCells) copyCell(cells, row, cell, this.block);
    this.block.int32(8);
    this.block.int64(digest);
    this.rows++;
  }

  async flush(evenIfShort = false): Promise<void> {
    if (this.block.length < (evenIfShort ? 1 : BLOCK_BYTES)) return;
    const bytes = this.block.written();
    const token = this.tokenOf(
      indexCells({ bytes: bytes.subarray(this.lastRow), rows: 1, columns: this.keyCells.length }),
      0,
    );
    const stored = deflateRawSync(bytes, { level: 1 });
    const header = new ByteSink(HEADER_BYTES);
    for (const value of [stored.length, this.rows, crc32(stored)]) header.int32(value);
    for (const shift of [128n, 64n, 0n]) header.int64(BigInt.asIntN(64, token >> shift));
    const parts = [...(this.file.bytes === 0 ? [MAGIC] : []), header.written(), stored];
    this.file.rows += this.rows;
    this.rows = 0;
    this.block.length = 0;
    await this.file.write(Buffer.concat(parts));
  }
}

/** Yields the remembered rows of a token range, from state files that may hold more. */
export async function* readState(
  store: ObjectStore,
  files: readonly string[],
  { range, columns, tokenOf }: { range: TokenRange; columns: number; tokenOf: TokenOf },
  from: StateCursor = { file: 0, offset: MAGIC.length, row: 0 },
): AsyncGenerator<StateRows> {
  for (let file = from.file; file < files.length; file++) {
    const start = file === from.file ? from : { offset: MAGIC.length, row: 0 };
    for await (const { offset, rows, last, stored } of blocksOf(store, files[file], start.offset)) {
      if (last <= range.start) continue;
      const cells = indexCells({ bytes: inflateRawSync(stored), rows, columns });
      const first = Math.max(firstAbove(cells, range.start, tokenOf), offset === start.offset ? start.row : 0);
      const end = firstAbove(cells, range.end, tokenOf);
      yield {
        ...cells,
        rows: end - first,
        starts: cells.starts.subarray(first * columns),
        cursorOf: (row) => ({ file, offset, row: first + row }),
      };
      if (last > range.end) return;
    }
  }
}

function firstAbove(cells: Cells, token: bigint, tokenOf: TokenOf): number {
  let low = 0;
  let high = cells.rows;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (tokenOf(cells, middle) > token) high = middle;
    else low = middle + 1;
  }
  return low;
}

async function* blocksOf(
  store: ObjectStore,
  key: string,
  start: number,
): AsyncGenerator<{ offset: number; rows: number; last: bigint; stored: Buffer }> {
  const unusable = (problem: string): Error =>
    new JobFailedError(
      `${store.url(key)} ${problem}. If another run has written a batch meanwhile, run again; otherwise start a new feed.`,
    );
  const object = await store.stat(key);
  if (!object) throw unusable('is gone');
  const file = sourceFile(store, object);
  if (!MAGIC.equals(await file.read(0, Math.min(file.size, MAGIC.length))))
    throw unusable('is not row state that this version reads');
  const window = new ByteWindow(fileChunks(file, start), start);
  try {
    while (window.offset < file.size) {
      const { offset } = window;
      if (!(await window.fill(HEADER_BYTES)) || !(await window.fill(HEADER_BYTES + window.bytes.readUInt32BE(0))))
        throw unusable('is truncated');
      const header = window.consume(HEADER_BYTES);
      const stored = window.consume(header.readUInt32BE(0));
      if (crc32(stored) !== header.readUInt32BE(8)) throw unusable('is damaged');
      yield {
        offset,
        rows: header.readInt32BE(4),
        last: BigInt.asIntN(192, BigInt(`0x${header.toString('hex', 12)}`)),
        stored,
      };
    }
  } finally {
    await window.close();
  }
}
