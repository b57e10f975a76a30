// Works out how a CSV file is laid out, from its start, the request, the table and our own manifest.
import type { OutputSchema } from '../../model/output-schema.ts';
import type { NullValue } from '../../model/types/spelling.ts';
import type { SourceFile } from '../../storage/source-file.ts';
import { type FileStart, isBlank, type LayoutHints, type TextStart } from '../file-format.ts';
import { type Dialect, delimiterOf, hasHeader } from './records.ts';
import { type CsvHints, sniffCsv } from './sniff.ts';

interface CsvOptions extends Pick<CsvHints, 'delimiter' | 'header' | 'columns' | 'multiline'> {
  format?: string;
  dialect?: Dialect | 'cqlsh-py39' | 'cqlsh-py310';
  null_value?: NullValue;
}

type Syntax = Omit<CsvHints, 'tableColumns' | 'recognizes'>;

export function inspectCsv(
  file: SourceFile,
  { coding, sample }: TextStart,
  { options, ownSchema, columnNames, recognize, isConstant }: LayoutHints<CsvOptions>,
): FileStart | undefined {
  // Without a header, a line end alone is a row of one null.
  if (isBlank(sample) && !(ownSchema && file.size > 0)) return undefined;
  const said = { ...(ownSchema && ownSyntax(ownSchema)), ...givenSyntax(options) };
  const found = sniffCsv(file, sample, {
    ...said,
    delimiter: said.delimiter ?? (options.format === 'tsv' ? '\t' : undefined),
    tableColumns: columnNames(said.dialect === 'cqlsh' ? 'cqlsh' : 'table'),
    recognizes: (name) => recognize(name) !== 'unknown' || isConstant(name),
  });
  if (!found) return undefined;

  const { syntax, from, titleLines } = found;
  const guarded = ownSchema?.spreadsheet_safe;
  const names = guarded ? found.names.map((name) => name.replace(/^'/, '')) : found.names;
  const layout = { format: 'csv', ...syntax, ...coding, names, null_value: options.null_value, guarded };
  return {
    layout,
    from,
    titleLines,
    options: ['header', 'columns', 'delimiter', 'multiline', 'dialect'],
    spelling: syntax.dialect === 'cqlsh' ? { literals: 'cql' } : {},
    fallback: syntax.dialect === 'dsbulk' ? { blob_encoding: 'likely base64' } : {},
    hasRowOnEachLine: !syntax.multiline,
    readsNullMarkers: true,
  };
}

function givenSyntax({ delimiter, dialect, header, columns, multiline }: CsvOptions): Syntax {
  const syntax: Syntax = { delimiter, header, columns, multiline };
  if (dialect === 'cqlsh-py39' || dialect === 'cqlsh-py310') {
    syntax.dialect = 'cqlsh';
    syntax.layers = dialect === 'cqlsh-py39' ? 1 : 2;
  } else {
    syntax.dialect = dialect;
  }
  return Object.fromEntries(Object.entries(syntax).filter(([, value]) => value !== undefined));
}

function ownSyntax(schema: OutputSchema): Syntax {
  const { dialect = 'rfc4180' } = schema;
  const syntax: Syntax = { delimiter: delimiterOf(schema), dialect, keeps_blanks: true };
  if (dialect === 'cqlsh') syntax.layers = 1;
  return hasHeader(dialect) ? syntax : { ...syntax, header: false, columns: schema.columns.map(({ name }) => name) };
}
