// Checks a converted row's primary key, and tells which statement the row is for.

import { KIND, type RowLayout, shortKeyKind } from '../../model/row-layout.ts';
import { int32 } from '../../model/types/bytes.ts';
import { BadRow } from './bad-row.ts';

/** The kind of a row that names a partition and no more. */
export const NOTHING = 255;
const MAX_KEY_BYTES = 65_535;

/** The `KIND` of the row whose cells are at `starts[first]` and after. Throws `BadRow`. */
export type KindOf = (bytes: Buffer, starts: Int32Array, first: number, isDelete: boolean) => number;

/** `isOurs` is for a file that ringferry wrote, and `onlyUpdates` for writes that cannot insert a bare key. `isPlain` is for inserts with no condition. */
export function kindFinder(
  { table, columns, partitionCells, keyCells }: RowLayout,
  { isOurs, onlyUpdates, isPlain }: { isOurs: boolean; onlyUpdates: boolean; isPlain: boolean },
): KindOf {
  /** A row with no clustering key at all is fine if it holds only static values, as an export writes for such a partition. */
  function withoutKey(missing: number, bytes: Buffer, starts: Int32Array, isDelete: boolean): number {
    const held = columns.filter((_, cell) => cell >= partitionCells && int32(bytes, starts[cell] - 4) >= 0);
    const hasPartition = missing >= partitionCells;
    const clustering = held.filter((column) => column.kind === 'clustering').length;
    if (table.is_compact && clustering > 0 && missing === partitionCells + clustering) {
      if (isPlain && !isDelete) return shortKeyKind(clustering);
      throw new BadRow(
        'it is null, which only a plain write allows: no delete, condition or counter',
        columns[missing].name,
      );
    }
    if (hasPartition && held.length > 0 && held.every((column) => column.kind === 'static')) return KIND.writeStatic;
    // In our own files such a row stands for the static values, exported or not. Elsewhere it could mean the whole partition.
    if (isOurs && hasPartition && held.length === 0) {
      if (!columns.some((column) => column.kind === 'static')) return NOTHING;
      return isDelete ? KIND.deleteStatic : KIND.writeStatic;
    }
    throw new BadRow('it is null, and is part of the primary key', columns[missing].name);
  }

  return (bytes, starts, first, isDelete) => {
    let keyBytes = partitionCells > 1 ? 3 * partitionCells : 0;
    for (let cell = 0; cell < keyCells; cell++) {
      const length = int32(bytes, starts[first + cell] - 4);
      if (length < 0) return withoutKey(cell, bytes, starts.subarray(first), isDelete);
      if (length === 0 && partitionCells === 1 && cell === 0)
        throw new BadRow('it is empty, and is the whole partition key', columns[0].name);
      keyBytes = cell === partitionCells ? length : keyBytes + length;
      if (keyBytes > MAX_KEY_BYTES)
        throw new BadRow(`a key may have ${MAX_KEY_BYTES} bytes at most`, columns[cell].name);
    }
    if (isDelete) return KIND.delete;
    if (keyCells === columns.length && onlyUpdates)
      throw new BadRow('it is not marked for deletion and has no value to update');
    return KIND.write;
  };
}
