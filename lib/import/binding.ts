// Which column of a file goes where.
import { displayName, holdsCounters, primaryKey, type Table, type TableColumn } from '../cassandra/table.ts';
import { BATCH_NUMBER, CHANGE_TYPE, EXPORTED_AT, isCellTime } from '../formats/added-columns.ts';
import { JobFailedError } from '../job/errors.ts';
import { listNames, nearestName, quoted, resolveName } from '../job/names.ts';
import type { ImportRequest } from '../job/requests.ts';

export type BindingOptions = Pick<
  ImportRequest,
  'mapping' | 'ignore_columns' | 'delete_flag_column' | 'writetime_column' | 'cell_times'
> & {
  /** Set if the rows are to be compared, not written. */ verifying?: boolean;
};

/** Indexes of the file's columns. */
export interface Binding {
  targets: Map<TableColumn, number>;
  flag?: number;
  writetime?: number;
  /** The `_raw` column of an `exact` export. */
  raw?: number;
  /** Columns that have no place, with the reason. */
  strays: Map<number, string>;
}

/** Letters and digits alone, so that "Zip Code" meets zip_code. */
export function loose(name: string): string {
  return name
    .normalize('NFC')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');
}

/** Finds a name among others: exactly, as CQL reads it, or loosely if just one is like it. */
function find(name: string, names: readonly string[]): string | undefined {
  const alike = loose(name) ? names.filter((other) => loose(other) === loose(name)) : [];
  return resolveName(name, names) ?? (alike.length === 1 ? alike[0] : undefined);
}

/** A function that finds the file's column that an option names. */
export function columnFinder(names: readonly string[], table: Table): (wanted?: string) => number | undefined {
  const tableNames = new Set(table.columns.map((column) => column.name));
  // An option for `_deleted` must not take the table's own `deleted`.
  const others = names.filter((name) => !tableNames.has(name));
  return (wanted) => {
    const found = wanted === undefined ? undefined : (resolveName(wanted, names) ?? find(wanted, others));
    return found === undefined ? undefined : names.indexOf(found);
  };
}

/** Gives each of a file's columns its place. It refuses nothing: see `expectComplete`. */
export function bindColumns(names: readonly string[], table: Table, options: BindingOptions): Binding {
  const tableNames = table.columns.map((column) => column.name);
  const indexOf = columnFinder(names, table);
  const binding: Binding = {
    targets: new Map(),
    flag: indexOf(options.delete_flag_column),
    writetime: indexOf(options.writetime_column),
    strays: new Map(),
  };
  // Counters have no times, so their export with `cell_times` has only the time of the export.
  const skipsTimes = options.cell_times || options.verifying || holdsCounters(table);
  const ignored = new Set(options.ignore_columns?.map(indexOf));
  const mapped = new Map(Object.entries(options.mapping ?? {}).map(([from, to]) => [indexOf(from), to]));

  for (const [index, name] of names.entries()) {
    if (name === '' || index === binding.flag || ignored.has(index)) continue;
    const isAdded = name === BATCH_NUMBER || (skipsTimes && isCellTime(name));
    const isOurs =
      (isAdded || /^(_raw_*|_ringferry|__index_level_\d+__)$/.test(name)) &&
      !tableNames.includes(name) &&
      !mapped.has(index);
    if (isOurs && name.startsWith('_raw')) binding.raw = index;
    const column = isOurs
      ? undefined
      : table.columns[tableNames.indexOf(find(mapped.get(index) ?? name, tableNames) as string)];
    const rival = column && binding.targets.get(column);
    if (column && rival === undefined) binding.targets.set(column, index);
    else if (column)
      binding.strays.set(index, `${quoted(name)} (${quoted(names[rival as number])} is already ${column.name})`);
    else if (!isOurs && index !== binding.writetime) binding.strays.set(index, withNearest(name, tableNames));
  }
  return binding;
}

function withNearest(name: string, names: readonly string[]): string {
  if (name === EXPORTED_AT) return `${quoted(name)} (set \`cell_times\` to restore such times)`;
  if (name === CHANGE_TYPE) return `${quoted(name)} (make it the \`delete_flag_column\`, with the value delete)`;
  const nearest = nearestName(name, names);
  return nearest === undefined ? quoted(name) : `${quoted(name)} (nearest: ${quoted(nearest)})`;
}

/** What to tell about columns that have no place. */
export function describeStrays(table: Table, strays: string[]): string {
  return `${displayName(table)} has no place for ${listNames(strays, String)}; rename with \`mapping\`, or leave out with \`ignore_columns\``;
}

/** Throws unless every column of a file has a place and every column that is needed is there. */
export function expectComplete(
  url: string,
  names: readonly string[],
  binding: Binding,
  table: Table,
  options: BindingOptions,
): void {
  const problems = binding.strays.size > 0 ? [describeStrays(table, [...binding.strays.values()])] : [];
  const missing = primaryKey(table).filter((column) => !binding.targets.has(column));
  const has = `it has ${listNames(names) || 'no columns'}`;
  if (missing.length > 0) {
    problems.push(
      `it lacks ${listNames(missing.map((column) => column.name))} of the primary key (${has}); add that, or give \`mapping\``,
    );
  }
  for (const [option, index] of [
    ['delete_flag_column', binding.flag],
    ['writetime_column', binding.writetime],
  ] as const) {
    if (options[option] !== undefined && index === undefined)
      problems.push(`it lacks ${quoted(options[option])} for \`${option}\` (${has})`);
  }
  if (options.cell_times && !names.includes(EXPORTED_AT)) problems.push('it was not exported with `cell_times`');
  if (problems.length > 0) throw new JobFailedError(problems.map((problem) => `${url}: ${problem}.`).join('\n'));
}
