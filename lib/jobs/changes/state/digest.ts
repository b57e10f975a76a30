import { crc32 } from 'node:zlib';
import xxhash from 'xxhash-wasm';
import { type Cells, copyCell } from '../../../model/cells.ts';
import { ByteSink, int32 } from '../../../model/types/bytes.ts';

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
