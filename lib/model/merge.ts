// The comparison that `verify` and `changes` share. The table and the stored rows come in the same order,
// so one pass over both finds every difference while holding a page of each.
import { type Cells, cellAt } from './cells.ts';
import { tokenOf } from './ring/hash.ts';
import { compareTokens } from './ring/token-range.ts';
import { partitionKey, primaryKey, type Table } from './table.ts';
import { int32 } from './types/bytes.ts';
import { comparator } from './types/compare.ts';

/** Orders a row of the table against a stored row, whose first cells are its primary key. */
export type KeyOrder = (table: Cells, row: number, stored: Cells, storedRow: number) => number;

export interface Visitor<Chunk extends Cells> {
  both(table: Cells, row: number, stored: Chunk, storedRow: number): void;
  onlyInTable(table: Cells, row: number): void;
  /** `table` and `row` are the table's next row, if it has one. */
  onlyStored(stored: Chunk, storedRow: number, table?: Cells, row?: number): void;
  /** Writes out what the calls above have gathered. */
  flush(): Promise<void>;
}

/** Whether two cells hold the same bytes, or are both null. */
export function sameCell(a: Cells, aRow: number, aCell: number, b: Cells, bRow: number, bCell: number): boolean {
  const x = a.starts[aRow * a.columns + aCell];
  const y = b.starts[bRow * b.columns + bCell];
  const length = int32(a.bytes, x - 4);
  if (length !== int32(b.bytes, y - 4)) return false;
  if (length > 64) return a.bytes.compare(b.bytes, y, y + length, x, x + length) === 0;
  for (let i = 0; i < length; i++) if (a.bytes[x + i] !== b.bytes[y + i]) return false;
  return true;
}

/** Cassandra's order of rows. Keys are hashed only where the two sides are in different partitions, which is seldom. */
export function keyOrder(table: Table, keyCells: readonly number[]): KeyOrder {
  const partitionCells = keyCells.slice(0, partitionKey(table).length);
  const clustering = primaryKey(table)
    .slice(partitionCells.length)
    .map(({ type, order }) => ({ compare: comparator(type), sign: order === 'desc' ? -1 : 1 }));
  const framed = (key: Buffer[]): Buffer =>
    Buffer.concat(key.length === 1 ? key : key.flatMap((part) => [Buffer.of(part.length >> 8, part.length), part]));

  const byPartition: KeyOrder = (a, aRow, b, bRow) => {
    const x = partitionCells.map((cell) => cellAt(a, aRow, cell) as Buffer);
    const y = partitionCells.map((_, cell) => cellAt(b, bRow, cell) as Buffer);
    return compareTokens(tokenOf(table.partitioner, x), tokenOf(table.partitioner, y)) || framed(x).compare(framed(y));
  };

  /** The row of a partition that has only static values has no clustering key, and comes first. */
  function byClustering({ compare, sign }: (typeof clustering)[number], x: Buffer | null, y: Buffer | null): number {
    if (x && y) return sign * compare(x, y);
    return x ? 1 : -1;
  }

  return (a, aRow, b, bRow) => {
    for (let i = 0; i < keyCells.length; i++) {
      if (sameCell(a, aRow, keyCells[i], b, bRow, i)) continue;
      if (i < partitionCells.length) return byPartition(a, aRow, b, bRow);
      const column = clustering[i - partitionCells.length];
      const order = byClustering(column, cellAt(a, aRow, keyCells[i]), cellAt(b, bRow, i));
      if (order !== 0) return order;
    }
    return 0;
  };
}

/** Walks stored rows in step with the pages of a table. */
export class Merge<Chunk extends Cells> {
  private readonly chunks: AsyncGenerator<Chunk>;
  private readonly order: KeyOrder;
  private readonly visitor: Visitor<Chunk>;
  private chunk?: Chunk;
  private row = 0;
  private ended = false;

  constructor(chunks: AsyncGenerator<Chunk>, order: KeyOrder, visitor: Visitor<Chunk>) {
    this.chunks = chunks;
    this.order = order;
    this.visitor = visitor;
  }

  /** Visits every row of a page, and every stored row that comes before its end. */
  async page(cells: Cells): Promise<void> {
    const { visitor } = this;
    for (let row = 0; row < cells.rows; ) {
      if (!this.ended && this.row === (this.chunk?.rows ?? 0)) await this.next();
      const { chunk } = this;
      const order = chunk ? this.order(cells, row, chunk, this.row) : -1;
      if (order < 0) visitor.onlyInTable(cells, row++);
      else if (order === 0) visitor.both(cells, row++, chunk as Chunk, this.row++);
      else visitor.onlyStored(chunk as Chunk, this.row++, cells, row);
    }
    await visitor.flush();
  }

  /** Once the table has ended, visits the stored rows that are left, a chunk at a time until `stop`. */
  async rest(stop: () => boolean): Promise<void> {
    for (let left = await this.next(); left; left = stop() ? undefined : await this.next()) {
      while (this.row < left.chunk.rows) this.visitor.onlyStored(left.chunk, this.row++);
    }
    await this.visitor.flush();
  }

  /** The first stored row that has not been visited, or `undefined` at the end. */
  async next(): Promise<{ chunk: Chunk; row: number } | undefined> {
    while (!this.ended && this.row === (this.chunk?.rows ?? 0)) {
      await this.visitor.flush();
      const { value, done } = await this.chunks.next();
      this.chunk = value;
      this.row = 0;
      this.ended = done === true;
    }
    return this.chunk && { chunk: this.chunk, row: this.row };
  }

  async close(): Promise<void> {
    await this.chunks.return(undefined);
  }
}
