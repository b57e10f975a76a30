import type { OutputColumn, OutputSchema } from '../../model/output-schema.ts';
import { isNested } from '../../model/types/cql-type.ts';
import { PRINTERS } from '../../model/types/print.ts';
import { cqlshRenderer } from '../../model/types/to-cql-text.ts';
import { type Render, textRenderer } from '../../model/types/to-text.ts';
import type { Layout } from '../../model/types/value.ts';
import type { PendingFile } from '../../storage/pending-file.ts';
import type { Codec, DataFile, LimitCounts } from '../file-format.ts';
import { TextFile } from '../text-file.ts';
import { countLimit, limitFinder } from './reader-limits.ts';
import { delimiterOf, hasHeader } from './records.ts';

const NEEDS_QUOTES = /^$|[",\\\r\n]|^[\s\ufeff]|\s$/;
const NEEDS_QUOTES_IN_TSV = /^$|["\t\\\r\n]|^[\s\ufeff]|\s$/;
/** The apostrophe is among them so that putting one in front can be undone. */
const STARTS_LIKE_FORMULA = /^[=+\-@\t\r\n'＝＋－＠]/;

/** Puts an apostrophe before text that a spreadsheet would run. */
function guardFormula(text: string): string {
  return STARTS_LIKE_FORMULA.test(text) ? `'${text}` : text;
}

/** CSV with LF line ends. Null is a bare empty field, and the empty string is a quoted one. */
export function csvFile(schema: OutputSchema, codec: Codec, file: PendingFile): DataFile {
  const { dialect, spreadsheet_safe } = schema;
  const delimiter = delimiterOf(schema);
  const needsQuotes = delimiter === ',' ? NEEDS_QUOTES : NEEDS_QUOTES_IN_TSV;
  const escaped = dialect ? withBackslashes : withDoubledQuotes;
  const field = (text: string | null): string =>
    text === null ? '' : needsQuotes.test(text) ? `"${escaped(text)}"` : text;
  const line = (values: (string | null)[]): string => `${values.map(field).join(delimiter)}\n`;
  const limits: LimitCounts = {};
  return new TextFile(schema, codec, file, {
    header: (names) => (hasHeader(dialect) ? line(spreadsheet_safe ? names.map(guardFormula) : names) : ''),
    renderer: (column, layout) => watched(schema, column, renderer(schema, column, layout), limits),
    printer: ({ type, as }) => (as || spreadsheet_safe || dialect === 'cqlsh' ? undefined : PRINTERS[type.kind]),
    field,
    label: (_name, index) => (index > 0 ? delimiter : ''),
    lineEnd: '\n',
    limits,
  });
}

function withDoubledQuotes(text: string): string {
  return text.replaceAll('"', '""');
}

function withBackslashes(text: string): string {
  return text.replace(/["\\]/g, '\\$&');
}

function renderer({ spreadsheet_safe, dialect }: OutputSchema, { type, as }: OutputColumn, layout: Layout): Render {
  const isRetyped = as?.name === 'string' || as?.name === 'decimal' || (layout.mayRound && !isNested(type));
  if (dialect === 'cqlsh' && !isRetyped) return cqlshRenderer(type, layout);
  const render = textRenderer(type, layout, as);
  // DSBulk splits a vector only at a comma with a space after it.
  if (dialect === 'dsbulk' && type.kind === 'vector' && type.element.kind === 'float')
    return (bytes, start, length) => render(bytes, start, length).replaceAll(',', ', ');
  const isGuarded = spreadsheet_safe && (type.kind === 'text' || type.kind === 'ascii');
  return isGuarded ? (bytes, start, length) => guardFormula(render(bytes, start, length)) : render;
}

/** A renderer that also counts the values which the dialect's reader cannot take. */
function watched(
  { dialect }: OutputSchema,
  { name, type, as }: OutputColumn,
  render: Render,
  limits: LimitCounts,
): Render {
  if (!dialect) return render;
  const findLimit = limitFinder(dialect, as?.name === 'string' ? { kind: 'text' } : type);
  return (bytes, start, length) => {
    const text = render(bytes, start, length);
    const limit = findLimit(text, bytes.subarray(start, start + length));
    if (limit) countLimit(limits, limit, name);
    return text;
  };
}
