// Works out how a text file is laid out, from its start, the request, the table and our own manifest.

import { type CsvHints, sniffCsv } from '../../formats/csv/sniff.ts';
import { hasHeader } from '../../formats/csv/writer.ts';
import type { DetectedText } from '../../formats/detect.ts';
import { sniffJson } from '../../formats/json/reader.ts';
import { sniffJsonTable } from '../../formats/json/table-reader.ts';
import type { Recognize } from '../../formats/json/tables.ts';
import type { RowPosition, SourceFile } from '../../formats/source.ts';
import type { SourceRequest } from '../../jobs/requests.ts';
import { inCqlshOrder, type Table } from '../../model/table.ts';
import type { Manifest } from '../../tables/manifest.ts';
import { type BindingOptions, bindColumns } from './binding.ts';
import type { FileLayout } from './splits.ts';

export interface FileStart {
  layout: FileLayout;
  /** Of the first row of data. */
  from: RowPosition;
  titleLines?: number;
}

export interface LayoutHints {
  table: Table;
  request: SourceRequest & BindingOptions;
  manifest?: Manifest;
}

export const FIRST_ROW: RowPosition = { offset: 0, position: 1 };

/** Gives `undefined` for a file with nothing in it. */
export async function textStart(
  file: SourceFile,
  text: DetectedText,
  hints: LayoutHints,
): Promise<FileStart | undefined> {
  const { format, sample } = text;
  const isBlank = sample.isLast && sample.bytes.every((byte) => byte <= 0x20);
  if (format === 'json' || format === 'jsonl') return isBlank ? undefined : jsonStart(file, text, hints);
  // Without a header, a line end alone is a row of one null.
  return isBlank && !(hints.manifest && file.size > 0) ? undefined : csvStart(file, text, hints);
}

async function jsonStart(file: SourceFile, { coding, sample }: DetectedText, hints: LayoutHints): Promise<FileStart> {
  const { table, request, manifest } = hints;
  const tableShape = manifest ? undefined : await sniffJsonTable(file, coding, sample, recognizer(hints));
  if (tableShape) return { layout: { format: 'json table', shape: tableShape, ...coding }, from: FIRST_ROW };

  const { shape, skip } = sniffJson(sample);
  const position = sample.bytes.toString('latin1', 0, skip).split('\n').length;
  const hasLists = shape === 'array' && /^\s*\[/.test(sample.bytes.toString('latin1', skip, skip + 1024));
  const inOrder = request.header === false ? unsetColumns(table, request) : undefined;
  const names = hasLists ? (request.columns ?? inOrder) : undefined;
  return { layout: { format: 'json', shape, names, ...coding }, from: { offset: sample.from.offset + skip, position } };
}

function recognizer({ table, request }: LayoutHints): Recognize {
  return (name) => {
    const { targets, strays } = bindColumns([name], table, request);
    if (strays.size > 0) return 'unknown';
    const [column] = targets.keys();
    return !column || column.type.kind === 'map' || column.type.kind === 'udt' ? 'nested' : 'plain';
  };
}

function csvStart(
  file: SourceFile,
  { format, coding, sample }: DetectedText,
  hints: LayoutHints,
): FileStart | undefined {
  const { table, request, manifest } = hints;
  const said = { ...(manifest && ownSyntax(manifest)), ...givenSyntax(request) };
  const ordered = said.dialect === 'cqlsh' ? { ...table, columns: inCqlshOrder(table) } : table;
  const csv = sniffCsv(file, sample, {
    ...said,
    delimiter: said.delimiter ?? (format === 'tsv' ? '\t' : undefined),
    tableColumns: unsetColumns(ordered, request),
    recognizes: (name) => bindColumns([name], table, request).strays.size === 0 || isConstant(name, hints),
  });
  if (!csv) return undefined;
  const guarded = manifest?.schema.spreadsheet_safe;
  const names = guarded ? csv.names.map((name) => name.replace(/^'/, '')) : csv.names;
  const { null_value } = request;
  return { ...csv, layout: { format: 'csv', ...csv.syntax, ...coding, names, null_value, guarded } };
}

function isConstant(name: string, { table, request }: LayoutHints): boolean {
  return request.constants !== undefined && bindColumns([name], table, {}).targets.size > 0;
}

/** The names of the columns that a file without names is expected to have. */
function unsetColumns(table: Table, request: BindingOptions): string[] {
  const { constants } = bindColumns([], table, request);
  return table.columns.filter((column) => !constants.has(column)).map((column) => column.name);
}

type Syntax = Omit<CsvHints, 'tableColumns' | 'recognizes'>;

function givenSyntax({ delimiter, dialect, header, columns, multiline }: SourceRequest): Syntax {
  const syntax: Syntax = { delimiter, header, columns, multiline };
  if (dialect === 'cqlsh-py39' || dialect === 'cqlsh-py310') {
    syntax.dialect = 'cqlsh';
    syntax.layers = dialect === 'cqlsh-py39' ? 1 : 2;
  } else {
    syntax.dialect = dialect;
  }
  return Object.fromEntries(Object.entries(syntax).filter(([, value]) => value !== undefined));
}

function ownSyntax({ schema }: Manifest): Syntax {
  const { dialect = 'rfc4180' } = schema;
  const syntax: Syntax = { delimiter: ',', dialect, keeps_blanks: true };
  if (dialect === 'cqlsh') syntax.layers = 1;
  return hasHeader(dialect) ? syntax : { ...syntax, header: false, columns: schema.columns.map(({ name }) => name) };
}
