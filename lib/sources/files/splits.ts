import type { CsvLayout } from '../../formats/csv/reader.ts';
import type { JsonLayout } from '../../formats/json/reader.ts';
import type { JsonTableLayout } from '../../formats/json/table-reader.ts';
import type { RowPosition, RowRange, Source, SourceFile } from '../../formats/source.ts';
import type { Spelling } from '../../model/types/spelling.ts';
import type { InputFile } from './inputs.ts';
import type { SourceChanges } from './planned-source.ts';

export type FileLayout =
  | { format: 'parquet' | 'arrow' }
  | ({ format: 'csv' } & CsvLayout)
  | ({ format: 'json' } & JsonLayout)
  | ({ format: 'json table' } & JsonTableLayout);

/** A file or a part of one, with all that a worker needs to read it as the planner did. */
export interface FileSplit extends RowRange, SourceChanges {
  key: string;
  size: number;
  version: string;
  layout: FileLayout;
  spelling: Spelling;
  /** About how many bytes it holds once decoded. */
  weight: number;
  /** Of the whole file, if a manifest gives it and it is to be checked. */
  sha256?: string;
}

/** A file that the planner had no time to look into. Its worker does, and reads it whole. */
export interface UncheckedFile extends Pick<FileSplit, 'key' | 'size' | 'version' | 'weight' | 'sha256'> {
  unchecked: Pick<InputFile, 'constants' | 'rows'>;
}

/** Opens a file in its format. Each reader is loaded only if it is needed. */
export async function openFile(file: SourceFile, layout: FileLayout): Promise<Source> {
  switch (layout.format) {
    case 'csv':
      return (await import('../../formats/csv/reader.ts')).csvSource(file, layout);
    case 'json':
      return (await import('../../formats/json/reader.ts')).jsonSource(file, layout);
    case 'json table':
      return (await import('../../formats/json/table-reader.ts')).openJsonTable(file, layout);
    case 'parquet':
      return (await import('../../formats/parquet/reader.ts')).openParquet(file);
    case 'arrow':
      return (await import('../../formats/arrow/reader.ts')).openArrow(file);
  }
}

/** A row's place for a person: its line, or its number. Lines are not counted across the cuts in a file. */
export function describePosition(
  { layout, from }: Pick<FileSplit, 'layout' | 'from'>,
  { position }: RowPosition,
): string {
  if (layout.format !== 'csv' && layout.format !== 'json') return `row ${position}`;
  return from.position === 0 ? `line ${position} after byte ${from.offset}` : `line ${position}`;
}
