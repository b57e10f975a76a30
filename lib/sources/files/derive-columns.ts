// Works out the columns that a table needs for some files, from their types or from their first rows.
import { isDeepStrictEqual } from 'node:util';
import { JobFailedError } from '../../base/errors.ts';
import { quoted } from '../../base/names.ts';
import type { Batch, CellEncode } from '../../formats/source.ts';
import { CHANGE_TYPE, isCellTime } from '../../model/added-columns.ts';
import type { Table } from '../../model/table.ts';
import { ByteSink } from '../../model/types/bytes.ts';
import { type CqlType, typeName } from '../../model/types/cql-type.ts';
import { TypeGuess } from '../../model/types/guess-type.ts';
import { literalJson } from '../../model/types/literal.ts';
import { abbreviate } from '../../model/types/to-text.ts';
import { BadValue } from '../../model/types/value.ts';
import { bindColumns, columnFinder } from './binding.ts';
import type { Inputs } from './inputs.ts';
import { FileInspector, type OpenedFile } from './inspect-file.ts';
import type { RowRequest } from './options.ts';

const FILES_SAMPLED = 16;
const ROWS_SAMPLED = 20_000;
/** A stream keeps only so much of what has been read. */
const BATCHES_SAMPLED = 8;
/** Each holds every value of those before it. */
const WIDENINGS = [
  ['tinyint', 'smallint', 'int', 'bigint', 'varint', 'decimal'],
  ['float', 'double'],
  ['timestamp', 'text'],
];

interface Found {
  type?: CqlType;
  guess: TypeGuess;
}

/** `keys` is a table with only the primary key, by whose names a header is known. The result is by the table's names. */
export async function deriveColumns(
  inputs: Inputs,
  keys: Table,
  given: RowRequest,
): Promise<{ types: Map<string, CqlType>; warnings: string[] }> {
  const request = { ...given, constants: undefined };
  const { objects } = inputs;
  const inspector = new FileInspector(inputs, keys, request);
  const found = new Map<string, Found>();
  const warnings: string[] = [];
  function column(name: string): Found {
    const known = found.get(name) ?? { guess: new TypeGuess(given) };
    found.set(name, known);
    return known;
  }

  const step = Math.ceil(objects.length / FILES_SAMPLED);
  for (const object of objects.filter((_, index) => index % step === 0)) {
    const file = await inspector.open(object);
    if (!file) continue;
    const batches = await sampleOf(file);
    if (warnings.length === 0) warnings.push(...repeatedKeyWarning(file, batches, keys, request));
    for (const [index, name] of targetNames(file.source.names, keys, request)) {
      const type = storedType(file, batches, index, `${keys.name}_${name}`, request);
      if (type) column(name).type = widest(column(name).type, type, `${file.file.url}, column ${quoted(name)},`);
      else guessFrom(column(name).guess, batches, index, file.start.hasNamesInRows === true);
    }
  }
  for (const [name, text] of Object.entries(given.constants ?? {}))
    column(name).guess.see({ kind: 'string', text }, false);
  if (found.size === 0)
    throw new JobFailedError(`${given.input} is empty, so it cannot give a table its columns. Check \`input\`.`);
  const hasCommas = [...found.values()].some(({ guess }) => guess.hasDecimalComma);
  const types = new Map([...found].map(([name, { type, guess }]) => [name, type ?? { kind: guess.kind(hasCommas) }]));
  return { types, warnings };
}

async function sampleOf({ file, source, start, isText }: OpenedFile): Promise<Batch[]> {
  const batches: Batch[] = [];
  let rows = 0;
  for await (const batch of source.batches({ from: start.from })) {
    batches.push(batch);
    rows += batch.rows;
    if (!isText || rows >= ROWS_SAMPLED || batches.length === BATCHES_SAMPLED) break;
  }
  const [first] = batches;
  const problem = first?.rows ? first.problem(0) : undefined;
  if (problem)
    throw new JobFailedError(
      `${file.url} cannot give a table its columns, since in its first row ${problem.reason}. Mend it.`,
    );
  return batches;
}

/** The likeliest mistake in a new table is a key that does not tell its rows apart. */
function repeatedKeyWarning(
  { file, source }: OpenedFile,
  batches: Batch[],
  keys: Table,
  request: RowRequest,
): string[] {
  const indexes = [...bindColumns(source.names, keys, request).targets.values()];
  const seen = new Set<string>();
  for (const batch of batches) {
    for (let row = 0; row < Math.min(batch.rows, ROWS_SAMPLED); row++) {
      if (batch.problem(row)) continue;
      const key = indexes.map((index) => literalJson(batch.literal(index, row) ?? { kind: 'null' })).join(', ');
      if (seen.has(key))
        return [
          `${file.url} has the key ${abbreviate(key)} more than once, and the table keeps one row for a key. To keep them all, add a column to \`primary_key\`.`,
        ];
      seen.add(key);
    }
  }
  return [];
}

/** The table's name for each column of a file that is data. */
function targetNames(names: readonly string[], keys: Table, request: RowRequest): [number, string][] {
  const { targets, strays } = bindColumns(names, keys, request);
  const indexOf = columnFinder(names, keys);
  const mapped = new Map(Object.entries(request.mapping ?? {}).map(([from, to]) => [indexOf(from), to]));
  const ofKey = [...targets].map(([{ name }, index]): [number, string] => [index, name]);
  const others = [...strays.keys()].map((index): [number, string] => [index, mapped.get(index) ?? names[index]]);
  return [...ofKey, ...others.filter(([, name]) => !isCellTime(name) && name !== CHANGE_TYPE)];
}

/** Cassandra's timestamps have whole milliseconds, so finer ones are kept as text. */
function storedType(
  { file, source }: OpenedFile,
  batches: Batch[],
  index: number,
  name: string,
  { allow_rounding }: RowRequest,
): CqlType | undefined {
  try {
    const type = source.cqlType?.(index, name);
    if (type?.kind !== 'timestamp') return type;
    const encode = source.encoder(index, type, { allow_rounding });
    return batches.every((batch) => convertsWhole(batch, encode)) ? type : { kind: 'text' };
  } catch (error) {
    if (!(error instanceof BadValue)) throw error;
    throw new JobFailedError(
      `${file.url}, column ${quoted(source.names[index])}: ${error.reason}. Leave it out with \`ignore_columns\`.`,
    );
  }
}

function convertsWhole(batch: Batch, encode: CellEncode): boolean {
  try {
    const out = new ByteSink();
    for (let row = 0; row < batch.rows; row++) encode(batch, row, out);
    return true;
  } catch (error) {
    if (error instanceof BadValue) return false;
    throw error;
  }
}

function guessFrom(guess: TypeGuess, batches: Batch[], index: number, quotesCount: boolean): void {
  for (const batch of batches)
    for (let row = 0; row < Math.min(batch.rows, ROWS_SAMPLED); row++)
      if (!batch.problem(row)) guess.see(batch.literal(index, row), quotesCount);
}

function widest(known: CqlType | undefined, type: CqlType, place: string): CqlType {
  if (!known || isDeepStrictEqual(known, type)) return type;
  const kinds = WIDENINGS.find((each) => each.includes(known.kind) && each.includes(type.kind));
  if (kinds) return kinds.indexOf(known.kind) > kinds.indexOf(type.kind) ? known : type;
  throw new JobFailedError(
    `${place} is ${typeName(type)}, and in another file ${typeName(known)}. Create the table yourself.`,
  );
}
