import { InvalidRequestError } from '../../base/errors.ts';
import type { ExportRequest } from '../requests.ts';

type FormatOptions = Pick<ExportRequest, 'format' | 'compression' | 'spreadsheet_safe'> &
  Partial<Pick<ExportRequest, 'types' | 'dialect' | 'cell_times' | 'complex_types'>>;
type Compression = NonNullable<ExportRequest['compression']>;

/** The codecs of each format, the default first. */
const CODECS: Record<ExportRequest['format'], Compression[]> = {
  parquet: ['zstd', 'snappy', 'gzip', 'lz4', 'none'],
  delta: ['zstd', 'snappy', 'gzip', 'none'],
  arrow: ['none'],
  csv: ['none', 'gzip'],
  jsonl: ['none', 'gzip'],
};

export function codecOf({ format, compression }: FormatOptions): Compression {
  return compression ?? CODECS[format][0];
}

export function isText({ format }: Pick<FormatOptions, 'format'>): boolean {
  return format === 'csv' || format === 'jsonl';
}

export function extensionOf(options: FormatOptions): string {
  if (options.format === 'delta') return 'parquet';
  return isText(options) && codecOf(options) === 'gzip' ? `${options.format}.gz` : options.format;
}

/** Refuses options that the format does not have. */
export function checkFormat(options: FormatOptions): void {
  const { format } = options;
  if (!CODECS[format].includes(codecOf(options))) {
    throw new InvalidRequestError(
      `\`compression\` cannot be ${codecOf(options)} for ${format}: choose from ${CODECS[format].join(', ')}.`,
    );
  }
  if (format === 'delta' && options.types === 'exact') {
    throw new InvalidRequestError(
      'Delta has no type for all 64 bits of a timestamp, so `types` cannot be exact. Set `format` to parquet.',
    );
  }
  if (options.spreadsheet_safe && format !== 'csv')
    throw new InvalidRequestError('`spreadsheet_safe` is for CSV. Set `format` to csv, or drop it.');
  checkDialect(options);
}

function checkDialect(options: FormatOptions): void {
  const { format, dialect, types, complex_types, cell_times, spreadsheet_safe } = options;
  if (dialect === undefined) return;
  if (format !== 'csv') throw new InvalidRequestError('`dialect` is for CSV. Set `format` to csv, or drop it.');
  if (dialect === 'rfc4180') return;
  const rival =
    (types === 'exact' && '`types` exact') ||
    (cell_times && '`cell_times`') ||
    (spreadsheet_safe && '`spreadsheet_safe`');
  if (dialect === 'cqlsh' && complex_types === 'json')
    throw new InvalidRequestError('cqlsh does not read nested values as JSON. Drop `complex_types`, or `dialect`.');
  if (rival)
    throw new InvalidRequestError(`${rival} writes what ${dialect} would take for data. Drop it, or \`dialect\`.`);
}
