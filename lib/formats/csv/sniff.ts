import { isUtf8 } from 'node:buffer';
import { JobFailedError } from '../../base/errors.ts';
import { listNames } from '../../base/names.ts';
import { PANDAS_INDEX } from '../../model/added-columns.ts';
import type { SourceFile } from '../../storage/source-file.ts';
import type { RowPosition } from '../source.ts';
import type { TextBlock } from '../text-records.ts';
import { withDialect } from './dialect.ts';
import { CsvRecords, type CsvSyntax } from './records.ts';

/** What the user has said about a CSV file, and what the table suggests. */
export interface CsvHints extends Partial<CsvSyntax> {
  header?: boolean;
  /** Names for the fields, in place of a header's. */
  columns?: string[];
  /** In the order of a file without a header. */
  tableColumns: string[];
  recognizes(name: string): boolean;
}

export interface CsvStart {
  syntax: CsvSyntax;
  names: string[];
  /** Of the first row of data. */
  from: RowPosition;
  titleLines: number;
}

/** A file's start as one delimiter cuts it, with the row that has the most known names and their number. */
type Reading = { syntax: CsvSyntax; records: CsvRecords; row: number; score: number };

const DELIMITERS = [',', ';', '\t', '|'];
/** How far down a header is looked for. */
const TITLE_ROWS = 30;

/** Finds the delimiter, the header and the way of escaping from the start of a file. */
export function sniffCsv(file: SourceFile, sample: TextBlock, hints: CsvHints): CsvStart | undefined {
  const top = { ...sample, limit: 2 ** 16 };
  const tries = (hints.delimiter ? [hints.delimiter] : DELIMITERS).map((delimiter) => {
    const syntax: CsvSyntax = {
      delimiter,
      dialect: hints.dialect,
      layers: hints.layers,
      multiline: hints.multiline ?? true,
      keeps_blanks: hints.keeps_blanks,
    };
    const records = new CsvRecords(top, syntax);
    return { syntax, records, ...findHeader(records, hints) };
  });
  const [best] = tries.toSorted((a, b) => b.score - a.score || widthOf(b.records) - widthOf(a.records));
  if (best.records.rows === 0 && sample.isLast && best.records.unclosedLine === undefined) return undefined;

  const { syntax, records, row, score } = best;
  if (!(hints.header ?? seemsToHaveHeader(best, hints))) {
    const names = hints.columns ?? hints.tableColumns;
    const fitting = tries.filter((each) => names.length > 1 && isAsWide(each.records, names.length));
    if (fitting.length > 1) throw unclearDelimiter(file, fitting);
    return { syntax: withDialect((fitting[0] ?? best).syntax, sample), names, from: sample.from, titleLines: 0 };
  }
  if (records.rows === 0 || (score === 0 && !hints.columns)) throw noHeader(file, records, hints);

  const given = records.texts(row);
  syntax.spaced = given.length > 1 && given.slice(1).every((name) => name.startsWith(' ')) && !given[0].startsWith(' ');
  const header = new CsvRecords(top, syntax);
  const exact = new Set(hints.tableColumns);
  const names = hints.columns ?? header.texts(row).map((name) => (exact.has(name) ? name : name.trim()));
  while (names.at(-1) === '') names.pop();
  return {
    syntax: withDialect(syntax, sample),
    names: nameFilled(names, header, row, hints),
    from: header.place(row + 1),
    titleLines: row,
  };
}

/** With `columns`, or from cqlsh, a file has none unless its first lines show one. */
function seemsToHaveHeader({ records, row, score }: Reading, { columns, dialect }: CsvHints): boolean {
  if (!columns && dialect !== 'cqlsh') return true;
  return score > 1 || (row === 0 && score === widthOf(records));
}

function unclearDelimiter(file: SourceFile, fitting: Reading[]): Error {
  const delimiters = fitting.map((each) => JSON.stringify(each.syntax.delimiter)).join(' or ');
  return new JobFailedError(`${file.url} has no header, and its fields may end at ${delimiters}. Set \`delimiter\`.`);
}

function widthOf(records: CsvRecords): number {
  return records.rows > 0 ? records.width(0) : 0;
}

function isAsWide(records: CsvRecords, width: number): boolean {
  for (let row = 0; row < records.rows; row++) if (records.width(row) !== width) return false;
  return records.rows > 0;
}

/** The row with the most known names. A row above it that is as full is data or the real header, and no title. */
function findHeader(records: CsvRecords, hints: CsvHints): { row: number; score: number } {
  let best = { row: 0, score: 0 };
  let fullest = 0;
  for (let row = 0; row < Math.min(records.rows, hints.header === false ? 0 : TITLE_ROWS); row++) {
    const filled = records
      .texts(row)
      .map((name) => name.trim().replace(/^"(.*)"$/, '$1'))
      .filter(Boolean);
    const score = filled.filter(hints.recognizes).length;
    if (score > best.score && (filled.length > fullest || fullest === 1)) best = { row, score };
    fullest = Math.max(fullest, filled.length);
  }
  return best;
}

/** A column with values and no name gets the name that Spark gives it, unless it is pandas' or R's row counter. */
function nameFilled(names: string[], records: CsvRecords, header: number, hints: CsvHints): string[] {
  const isFilled = (column: number): boolean =>
    header + 1 < records.rows && column < records.width(header + 1) && records.text(header + 1, column).trim() !== '';
  const filled = names.map((name, column) => (name === '' && isFilled(column) ? `_c${column}` : name));
  const isCounter =
    names[0] === '' && filled[0] !== '' && !hints.recognizes(filled[0]) && startsWithCount(records, header);
  return isCounter ? [PANDAS_INDEX, ...filled.slice(1)] : filled;
}

function startsWithCount(records: CsvRecords, header: number): boolean {
  for (let row = header + 1; row < records.rows; row++) if (!/^\d+$/.test(records.text(row, 0))) return false;
  return true;
}

function noHeader(file: SourceFile, records: CsvRecords, { tableColumns }: CsvHints): Error {
  if (records.rows === 0 || records.texts(0).some((text) => /[^\P{Cc}\t\r\n]/u.test(text))) {
    return new JobFailedError(
      `${file.url} is in no format that ringferry reads, or its first line never ends. Check \`input\`, \`format\` and \`delimiter\`.`,
    );
  }
  if (!isUtf8(records.raw(0))) {
    return new JobFailedError(
      `${file.url} is not UTF-8, or is in no format that ringferry reads. Set \`encoding\` to what it was saved in, such as windows-1252.`,
    );
  }
  return new JobFailedError(
    `${file.url} has no header that names any of the columns ${listNames(tableColumns)}. ` +
      `It starts with ${listNames(records.texts(0).map((text) => text.slice(0, 40)))}.\n` +
      "If that is a header, give `mapping`. If not, name the fields with `columns`, or set `header` to false for the table's own order; " +
      'for cqlsh COPY, set `dialect` to cqlsh.',
  );
}
