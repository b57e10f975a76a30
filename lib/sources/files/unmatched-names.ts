// A name in an option that matches no column does nothing. Files may differ, so that is only a warning, unless the
// name was plainly meant for a column that would now be written.
import { distance } from 'fastest-levenshtein';
import { InvalidRequestError } from '../../base/errors.ts';
import { isSlip, quoted, resolveName } from '../../base/names.ts';
import type { Table } from '../../model/table.ts';
import { type BindingOptions, columnFinder } from './binding.ts';
import type { FileColumn } from './inspect-file.ts';
import { loose } from './name-index.ts';

/** The columns of each distinct kind of file in the input. */
type Headers = readonly (readonly Pick<FileColumn, 'name' | 'target'>[])[];

const namesOf = (columns: readonly { name: string }[]): string[] => columns.map(({ name }) => name);

/** Returns the warnings, or throws. */
export function checkNames(request: BindingOptions, table: Table, headers: Headers): string[] {
  const finders = headers.map((columns) => columnFinder(namesOf(columns), table));
  const named = [
    ...(request.ignore_columns ?? []).map((name) => ({ option: 'ignore_columns', name })),
    ...Object.keys(request.mapping ?? {}).map((name) => ({ option: 'mapping', name })),
    ...(request.delete_flag_column ? [{ option: 'delete_flag_column', name: request.delete_flag_column }] : []),
  ];
  const warnings = finders.flatMap((indexOf) => conflicts(request, indexOf));
  for (const { option, name } of named) {
    if (finders.some((indexOf) => indexOf(name) !== undefined)) continue;
    const meant = headers.flat().find((column) => isMeant(name, option, column, table));
    if (meant)
      throw new InvalidRequestError(
        `\`${option}\` names ${quoted(name)}, which no file has. Did you mean ${quoted(meant.name)}? If not, drop that name.`,
      );
    warnings.push(`\`${option}\` names ${quoted(name)}, which is not among the columns found in the files.`);
  }
  return [...new Set(warnings)];
}

function conflicts(
  { mapping = {}, ignore_columns = [], delete_flag_column }: BindingOptions,
  indexOf: ReturnType<typeof columnFinder>,
): string[] {
  const sources = Object.keys(mapping).filter((name) => indexOf(name) !== undefined);
  const twice = sources.find((name, at) => sources.findIndex((other) => indexOf(other) === indexOf(name)) < at);
  if (twice !== undefined)
    throw new InvalidRequestError(`\`mapping\` names the column ${quoted(twice)} twice. Give each column one place.`);
  const unwritten = [...ignore_columns, delete_flag_column].map(indexOf);
  return sources
    .filter((name) => unwritten.includes(indexOf(name)))
    .map((name) => `\`mapping\` has no effect on ${quoted(name)}, which is ignored or is the delete flag.`);
}

function isMeant(
  name: string,
  option: string,
  { name: actual, target }: Headers[number][number],
  table: Table,
): boolean {
  if (!target) return false;
  // To leave out a column of the table, one must name the file's column that is mapped to it.
  const own = resolveName(name, namesOf(table.columns));
  if (own !== undefined) return option === 'ignore_columns' && own === target.name;
  return isMisspelling(name, actual);
}

function isMisspelling(name: string, actual: string): boolean {
  // Such pairs are common as different columns: `_version` and `version`, `phone1` and `phone2`.
  const withoutDigits = (text: string): string => text.replace(/\d/g, '');
  if (name.startsWith('_') !== actual.startsWith('_') || withoutDigits(name) === withoutDigits(actual)) return false;
  const a = loose(name);
  const b = loose(actual);
  return a === b || isSlip(a, b) || distance(a, b) <= Math.min(2, Math.floor(a.length / 5));
}
