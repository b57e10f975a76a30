import { openFile } from '../../formats/list.ts';
import type { Batch, RowPosition } from '../../formats/source.ts';
import type { ImportDetails } from '../../jobs/import/plan.ts';
import type { SourceRow } from '../../jobs/import/rejects.ts';
import type { SourceRequest } from '../../jobs/requests.ts';
import { openStore } from '../../storage/location.ts';
import { sourceFile } from '../../storage/source-file.ts';
import { expectChecksum } from './checksum.ts';
import { FileInspector } from './inspect-file.ts';
import { asPlanned } from './planned-source.ts';
import { type ConvertOptions, RowConverter } from './row-converter.ts';
import { describePosition, type FileSplit, type UncheckedFile } from './splits.ts';
import type { LoadUnit } from './units.ts';

/** A row of a unit. */
export interface FileCursor {
  piece: number;
  /** Absent for its first row. */
  place?: RowPosition;
}

/** A piece that is being read. */
export interface OpenSplit {
  index: number;
  url: string;
  converter: RowConverter;
  rowAt(batch: Batch, row: number): SourceRow;
}

export interface ReadListener {
  onOpen?(index: number): void;
  /** Called with the warnings about a file that the planner did not look into. */
  onWarnings?(warnings: string[]): void;
}

/** Yields the batches of a unit from a cursor on, each with the share of the unit that it reaches. */
export async function* readUnit(
  { root, table }: Pick<ImportDetails, 'root' | 'table'>,
  { pieces }: LoadUnit,
  options: ConvertOptions & Partial<SourceRequest>,
  cursor?: FileCursor,
  listener: ReadListener = {},
): AsyncGenerator<{ piece: OpenSplit; batch: Batch; reached: number }> {
  const store = await openStore(root);
  const inspector = new FileInspector(store, table, { input: root, ...options });
  const total = pieces.reduce((sum, piece) => sum + piece.weight, 1);
  const first = cursor?.piece ?? 0;
  let passed = pieces.slice(0, first).reduce((sum, piece) => sum + piece.weight, 0);
  let checked: string | undefined;
  for (let index = first; index < pieces.length; passed += pieces[index++].weight) {
    const planned = pieces[index];
    listener.onOpen?.(index);
    const file = sourceFile(store, planned);
    const resumeAt = index === first ? cursor?.place : undefined;
    if (planned.sha256 && !resumeAt && checked !== planned.key) await expectChecksum(file, planned.sha256);
    checked = planned.key;
    const piece = 'unchecked' in planned ? await inspectNow(inspector, file.url, planned, listener) : planned;
    if (!piece) continue;
    const opened = await openFile(file, piece.layout);
    const source = asPlanned(opened, piece);
    const syntax = { ...opened.recordSyntax, spelling: piece.spelling, constants: piece.constants };
    const { url } = file;
    const converter = new RowConverter(url, source, table, options, piece.spelling);
    const open: OpenSplit = {
      index,
      url,
      converter,
      rowAt: (batch, row) => ({
        url,
        syntax,
        place: describePosition(opened, piece, batch.place(row)),
        converter,
        batch,
        row,
      }),
    };
    for await (const batch of source.batches(piece, resumeAt))
      yield { piece: open, batch, reached: (passed + batch.share * planned.weight) / total };
  }
}

async function inspectNow(
  inspector: FileInspector,
  url: string,
  { key, size, version, unchecked }: UncheckedFile,
  { onWarnings }: ReadListener,
): Promise<FileSplit | undefined> {
  const found = await inspector.inspect({ key, size, version, modified: 0, ...unchecked });
  onWarnings?.(found?.warnings ?? [`${url} is empty.`]);
  return found?.piece;
}
