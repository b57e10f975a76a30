import type { Source } from './source.ts';

/** The key under which the metadata of our own Parquet and Arrow files holds the schema of their export. */
export const METADATA_KEY = 'ringferry';

/** A column that is not stored, since its values are `start`, `start + step` and so on, short of `stop`. */
export interface RangeIndex {
  name: string;
  start: number;
  stop: number;
  step: number;
}

/** A Parquet or Arrow file. */
export interface ColumnarSource extends Source {
  /** The `types` of the export that wrote it, if one did. */
  own?: 'analytics' | 'exact';
  rangeIndex?: RangeIndex;
  /** Where it may be cut: the rows and decoded size of each row group. */
  groups?: { rows: number; bytes: number }[];
}

/** The `types` that a file's metadata says it was exported with. */
export function ownExport(metadata: ReadonlyMap<string, string | undefined>): ColumnarSource['own'] {
  return /"types":"(analytics|exact)"/.exec(metadata.get(METADATA_KEY) ?? '')?.[1] as ColumnarSource['own'];
}
