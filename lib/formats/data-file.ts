import { codecOf, isText } from '../jobs/export/check-format.ts';
import type { ExportRequest } from '../jobs/requests.ts';
import type { Cells } from '../model/cells.ts';
import type { OutputSchema } from '../model/output-schema.ts';
import type { PendingFile } from '../storage/pending-file.ts';
import type { LimitCounts } from './csv/reader-limits.ts';

/** A cell that was written as null because its value does not fit. */
export interface BadCell {
  row: number;
  column: number;
  reason: string;
}

/** Encodes pages into one data file. Output column `i` is cell `i` of each row. */
export interface DataFile {
  /** For CSV in another tool's dialect, the values so far that this tool cannot take. */
  limits?: LimitCounts;
  /** Adds rows, and returns the cells that were lost, by row. Under `exact` none are: they go to the raw column. */
  add(cells: Cells): Promise<BadCell[]>;
  /** Ends the file. With no rows it writes nothing, unless `evenIfEmpty`. For Delta, returns the statistics. */
  end(evenIfEmpty?: boolean): Promise<string | undefined>;
  /** Frees the encoder's memory after a failure. */
  discard(): Promise<void>;
}

/** A data file in the schema's format. Only that format's encoder is loaded. */
export async function openDataFile(
  schema: OutputSchema,
  compression: ExportRequest['compression'],
  file: PendingFile,
): Promise<DataFile> {
  const codec = codecOf({ format: schema.format, compression });
  if (isText(schema)) return new (await import('./text-file.ts')).TextFile(schema, codec === 'gzip', file);
  return new (await import('./arrow/columnar-file.ts')).ColumnarFile(schema, codec, file);
}
