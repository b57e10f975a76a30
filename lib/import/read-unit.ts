import type { Batch, Place } from '../formats/source.ts';
import { openStore } from '../storage/location.ts';
import { sourceFile } from '../storage/source-file.ts';
import { expectChecksum } from './checksum.ts';
import { describePlace, openFile } from './pieces.ts';
import type { ImportDetails } from './plan.ts';
import { asPlanned } from './planned-source.ts';
import type { SourceRow } from './rejects.ts';
import { type ConvertOptions, RowConverter } from './row-converter.ts';
import type { LoadUnit } from './units.ts';

/** A row of a unit. */
export interface PieceCursor {
  piece: number;
  /** Absent for its first row. */
  place?: Place;
}

/** A piece that is being read. */
export interface OpenPiece {
  index: number;
  url: string;
  converter: RowConverter;
  rowAt(batch: Batch, row: number): SourceRow;
}

/** Yields the batches of a unit from a cursor on, each with the share of the unit that it reaches. */
export async function* readUnit(
  { root, table }: Pick<ImportDetails, 'root' | 'table'>,
  { pieces }: LoadUnit,
  options: ConvertOptions,
  cursor?: PieceCursor,
  onOpen?: (index: number) => void,
): AsyncGenerator<{ piece: OpenPiece; batch: Batch; reached: number }> {
  const store = await openStore(root);
  const total = pieces.reduce((sum, piece) => sum + piece.weight, 1);
  let passed = 0;
  let checked: string | undefined;
  for (const [index, piece] of pieces.entries()) {
    if (index >= (cursor?.piece ?? 0)) {
      onOpen?.(index);
      const file = sourceFile(store, piece);
      const resumeAt = index === cursor?.piece ? cursor.place : undefined;
      if (piece.sha256 && !resumeAt && checked !== piece.key) await expectChecksum(file, piece.sha256);
      checked = piece.key;
      const source = asPlanned(await openFile(file, piece.layout), piece);
      const { url } = file;
      const open: OpenPiece = {
        index,
        url,
        converter: new RowConverter(url, source, table, options, piece.spelling),
        rowAt: (batch, row) => ({
          url,
          piece,
          place: describePlace(piece, batch.place(row)),
          converter: open.converter,
          batch,
          row,
        }),
      };
      for await (const batch of source.batches(piece, resumeAt)) {
        yield { piece: open, batch, reached: (passed + batch.share * piece.weight) / total };
      }
    }
    passed += piece.weight;
  }
}
