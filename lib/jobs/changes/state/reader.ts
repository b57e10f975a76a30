import { type Cells, cellAt, indexCells, someRows } from '../../../model/cells.ts';
import { type KeyOrder, keyOrder } from '../../../model/merge.ts';
import { firstPassing, type Position, type Span } from '../../../model/position.ts';
import { tokenOf } from '../../../model/ring/hash.ts';
import { partitionKey, primaryKey, type Table } from '../../../model/table.ts';
import { ByteSink, int32 } from '../../../model/types/bytes.ts';
import type { ObjectStore } from '../../../storage/object-store.ts';
import { StateFile } from './file.ts';
import type { LayerFile } from './layers.ts';

/** A remembered row: its primary key in hexadecimal or, as earlier releases stored it, its place in the files of a unit. */
export type StateCursor = { key: (string | null)[] } | { file: number; offset: number; row: number };

type Files = readonly (Pick<LayerFile, 'key'> & Partial<LayerFile>)[];

/** Reads remembered rows from some layers, the lowest first. The highest that has a row decides. */
export class StateReader {
  private readonly store: ObjectStore;
  private readonly table: Table;
  private readonly layers: readonly Files[];
  private readonly order: KeyOrder;
  private readonly opened = new Map<string, Promise<StateFile>>();

  constructor(store: ObjectStore, table: Table, layers: readonly Files[]) {
    this.store = store;
    this.table = table;
    this.layers = layers;
    this.order = keyOrder(table, [...primaryKey(table).keys()]);
  }

  async *rows(span: Span): AsyncGenerator<Cells> {
    for await (const cells of this.rowsAndDeletions(span))
      yield this.layers.length > 1 ? withoutDeletions(cells) : cells;
  }

  /** A row that is gone has no digest. */
  rowsAndDeletions(span: Span): AsyncGenerator<Cells> {
    const layers = this.layers.map((files) => this.rowsOfLayer(files, span));
    return layers.reduceRight((upper, lower) => overlay(lower, upper, this.order));
  }

  /** The position before a cursor's row. */
  async positionOf(cursor: StateCursor): Promise<Position> {
    const { table } = this;
    if (!('key' in cursor)) {
      const file = await this.open(this.layers[0][cursor.file].key);
      return this.positionOf(cursorOf(await file.unindexedBlock(cursor.offset), cursor.row));
    }
    const values = cursor.key.map((hex) => (hex === null ? null : Buffer.from(hex, 'hex')));
    const key = values.splice(0, partitionKey(table).length) as Buffer[];
    return { token: tokenOf(table.partitioner, key), within: { key, values, side: -1 } };
  }

  private async *rowsOfLayer(files: Files, span: Span): AsyncGenerator<Cells> {
    for (const { key, start, end } of files) {
      if (start && end && (BigInt(end) < span.from.token || BigInt(start) >= span.to.token)) continue;
      for await (const cells of (await this.open(key)).rows(span)) if (cells.rows > 0) yield cells;
    }
  }

  private open(key: string): Promise<StateFile> {
    const file = this.opened.get(key) ?? StateFile.open(this.store, key, this.table);
    this.opened.set(key, file);
    return file;
  }
}

export function cursorOf(state: Cells, row: number): StateCursor {
  return {
    key: Array.from({ length: state.columns - 1 }, (_, cell) => cellAt(state, row, cell)?.toString('hex') ?? null),
  };
}

export function digestAt({ bytes, starts, columns }: Cells, row: number): bigint | null {
  const start = starts[(row + 1) * columns - 1];
  return int32(bytes, start - 4) < 0 ? null : bytes.readBigInt64BE(start);
}

function withoutDeletions(cells: Cells): Cells {
  const { bytes, columns } = cells;
  const starts = new Int32Array(cells.rows * columns);
  let rows = 0;
  for (let row = 0; row < cells.rows; row++) {
    if (int32(bytes, cells.starts[(row + 1) * columns - 1] - 4) < 0) continue;
    for (let cell = 0; cell < columns; cell++) starts[rows * columns + cell] = cells.starts[row * columns + cell];
    rows++;
  }
  return { bytes, columns, rows, starts };
}

/** Merges two runs of rows. Where both have a row, the upper's counts. Neither may yield an empty chunk. */
async function* overlay(
  lower: AsyncGenerator<Cells>,
  upper: AsyncGenerator<Cells>,
  order: KeyOrder,
): AsyncGenerator<Cells> {
  try {
    let [below, above]: (Cells | undefined)[] = (await Promise.all([lower.next(), upper.next()])).map(
      ({ value }) => value,
    );
    while (below && above) {
      const { merged, ends } = mergeChunks(below, above, order);
      yield merged;
      below = ends[0] < below.rows ? someRows(below, ends[0], below.rows) : (await lower.next()).value;
      above = ends[1] < above.rows ? someRows(above, ends[1], above.rows) : (await upper.next()).value;
    }
    const rest = below ?? above;
    if (!rest) return;
    yield rest;
    yield* below ? lower : upper;
  } finally {
    await Promise.all([lower.return(undefined), upper.return(undefined)]);
  }
}

/** Goes on until one of two chunks ends, and says how far it has come in each. */
function mergeChunks(lower: Cells, upper: Cells, order: KeyOrder): { merged: Cells; ends: number[] } {
  const out = new ByteSink();
  let [low, up, rows] = [0, 0, 0];
  function copy({ bytes, starts, columns }: Cells, start: number, end: number): void {
    if (start === end) return;
    const [from, last] = [starts[start * columns] - 4, starts[end * columns - 1]];
    out.copy(bytes, from, last + Math.max(0, int32(bytes, last - 4)) - from);
    rows += end - start;
  }
  while (low < lower.rows && up < upper.rows) {
    // Comparing keys means hashing them, so the steps grow until they pass the upper row.
    const isReached = (row: number): boolean => order(lower, row, upper, up) >= 0;
    let step = 1;
    while (low + step <= lower.rows && !isReached(low + step - 1)) step *= 2;
    const end = firstPassing(low + (step >> 1), Math.min(low + step - 1, lower.rows), isReached);
    copy(lower, low, end);
    low = end;
    if (low === lower.rows) break;
    if (order(lower, low, upper, up) === 0) low++;
    copy(upper, up, ++up);
  }
  return { merged: indexCells({ bytes: out.written(), rows, columns: lower.columns }), ends: [low, up] };
}
