// How a row of values, each already text, becomes a line of CSV or JSON.

import type { Dialect } from './records.ts';

export interface LineFormat {
  header: string;
  line(cells: (string | null)[]): string;
}

const NEEDS_QUOTES = /^$|[",\\\r\n]|^[\s\ufeff]|\s$/;
/** The apostrophe is among them so that putting one in front can be undone. */
const STARTS_LIKE_FORMULA = /^[=+\-@\t\r\n'＝＋－＠]/;

/** Puts an apostrophe before text that a spreadsheet would run. */
export function guardFormula(text: string): string {
  return STARTS_LIKE_FORMULA.test(text) ? `'${text}` : text;
}

/** Whether the dialect's reader expects a header by default. */
export function hasHeader(dialect: Dialect = 'rfc4180'): boolean {
  return dialect === 'rfc4180' || dialect === 'dsbulk';
}

/** CSV with LF line ends. Null is a bare empty field, and the empty string is a quoted one. */
export function csvLines(names: string[], dialect: Dialect = 'rfc4180'): LineFormat {
  const escaped = dialect === 'rfc4180' ? withDoubledQuotes : withBackslashes;
  const field = (text: string | null): string =>
    text === null ? '' : NEEDS_QUOTES.test(text) ? `"${escaped(text)}"` : text;
  const line = (cells: (string | null)[]): string => `${cells.map(field).join(',')}\n`;
  return { header: hasHeader(dialect) ? line(names) : '', line };
}

function withDoubledQuotes(text: string): string {
  return text.replaceAll('"', '""');
}

function withBackslashes(text: string): string {
  return text.replace(/["\\]/g, '\\$&');
}

/** An object on each line. The cells are JSON already. */
export function jsonLines(names: string[]): LineFormat {
  const labels = names.map((name) => `${JSON.stringify(name)}:`);
  return { header: '', line: (cells) => `{${cells.map((cell, index) => labels[index] + cell).join(',')}}\n` };
}
