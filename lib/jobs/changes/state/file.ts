import { type Cells, someRows } from '../../../model/cells.ts';
import { afterTest, firstPassing, type IsAfter, type Position, type Span } from '../../../model/position.ts';
import { primaryKey, type Table } from '../../../model/table.ts';
import type { ObjectStore } from '../../../storage/object-store.ts';
import { type SourceFile, sourceFile } from '../../../storage/source-file.ts';
import { MAGIC, PLACE_BYTES, type Place, placeAt, unpackBlock, unusable } from './blocks.ts';
import { FIRST_MAGIC, unindexedBlocks } from './first-version.ts';

const READ_BYTES = 2 ** 20;
/** Rows are asked for in order, with a few requests under way, so only the latest blocks are of use again. */
const BLOCKS_KEPT = 48;

/** Reads the rows of a state file between any two positions. */
export class StateFile {
  private readonly file: SourceFile;
  private readonly columns: number;
  private readonly isAfter: IsAfter;
  private readonly kept = new Map<number, Promise<Cells>>();
  /** Absent in the first version. */
  private root?: Cells;

  private constructor(file: SourceFile, table: Table) {
    this.file = file;
    this.columns = primaryKey(table).length + 1;
    this.isAfter = afterTest(table);
  }

  static async open(store: ObjectStore, key: string, table: Table): Promise<StateFile> {
    const object = await store.stat(key);
    if (!object) throw unusable(store.url(key), 'is gone');
    const file = sourceFile(store, object);
    if (file.size < MAGIC.length + PLACE_BYTES) throw unusable(file.url, 'is truncated');
    const opened = new StateFile(file, table);
    const [magic, footer] = await Promise.all([
      file.read(0, MAGIC.length),
      file.read(file.size - PLACE_BYTES, file.size),
    ]);
    if (magic.equals(FIRST_MAGIC)) return opened;
    if (!magic.equals(MAGIC)) throw unusable(file.url, 'is not row state that this version reads');
    const root = placeAt(footer, 0);
    if (!(root.offset > 0 && root.length > 0 && root.offset + root.length + PLACE_BYTES === file.size))
      throw unusable(file.url, 'is truncated');
    opened.root = await opened.block(root);
    return opened;
  }

  async *rows(span: Span): AsyncGenerator<Cells> {
    if (!this.root) return yield* this.unindexedRows(span);
    for (const page of this.placesIn(this.root, span)) {
      const places = this.placesIn(await this.block(page), span);
      let index = 0;
      for await (const cells of this.blocks(places)) {
        yield index === 0 || index === places.length - 1 ? this.within(cells, span) : cells;
        index++;
      }
    }
  }

  /** The block at an offset, for a cursor that an earlier release has stored. */
  async unindexedBlock(offset: number): Promise<Cells> {
    for await (const { unpack } of unindexedBlocks(this.file, this.columns, offset)) return unpack();
    throw unusable(this.file.url, 'is truncated');
  }

  private async *unindexedRows(span: Span): AsyncGenerator<Cells> {
    for await (const { last, unpack } of unindexedBlocks(this.file, this.columns)) {
      if (last >= span.from.token) yield this.within(unpack(), span);
      if (last > span.to.token) return;
    }
  }

  /** An index has the last key of each block. */
  private placesIn(index: Cells, { from, to }: Span): Place[] {
    const first = this.firstAfter(index, from, 0);
    const last = Math.min(this.firstAfter(index, to, first), index.rows - 1);
    const places: Place[] = [];
    for (let row = first; row <= last; row++)
      places.push(placeAt(index.bytes, index.starts[(row + 1) * index.columns - 1]));
    return places;
  }

  private within(cells: Cells, { from, to }: Span): Cells {
    const first = this.firstAfter(cells, from, 0);
    return someRows(cells, first, this.firstAfter(cells, to, first));
  }

  private firstAfter(cells: Cells, position: Position, start: number): number {
    return firstPassing(start, cells.rows, (row) => this.isAfter(cells, row, position));
  }

  /** The blocks of one page of the index lie side by side, so many come in one read. */
  private async *blocks(places: Place[]): AsyncGenerator<Cells> {
    if (places.length === 1) return yield await this.block(places[0]);
    for (let first = 0, end = 0; first < places.length; first = end) {
      const { offset: start } = places[first];
      end = firstPassing(first + 1, places.length, (index) => places[index].offset - start >= READ_BYTES);
      const bytes = await this.file.read(start, places[end - 1].offset + places[end - 1].length);
      for (const { offset, length } of places.slice(first, end))
        yield unpackBlock(bytes.subarray(offset - start, offset - start + length), this.columns, this.file.url);
    }
  }

  private block({ offset, length }: Place): Promise<Cells> {
    const { kept, file, columns } = this;
    const block =
      kept.get(offset) ?? file.read(offset, offset + length).then((bytes) => unpackBlock(bytes, columns, file.url));
    kept.delete(offset);
    kept.set(offset, block);
    if (kept.size > BLOCKS_KEPT) kept.delete(kept.keys().next().value as number);
    return block;
  }
}
