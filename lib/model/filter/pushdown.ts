// Which terms may go to the server. Each pushed term is checked again after the read, so the one thing to rule out
// here is a term with which the server would leave out a row.
import { partitionKey, type Table, type TableColumn } from '../table.ts';
import { ByteSink } from '../types/bytes.ts';
import { isMultiCell, quoteName, typeName } from '../types/cql-type.ts';
import type { Predicate, Test } from './condition.ts';
import type { Constraint } from './constraints.ts';

/** An index on a column. `other` is one whose matching we cannot vouch for, such as SASI. A `mispaged` one repeats rows. */
export interface ColumnIndex {
  column: string;
  kind: 'legacy' | 'sai' | 'other' | 'mispaged';
  /** Whether it folds case or otherwise changes text. */
  analysed: boolean;
}

/** Relations to offer to the server, and the terms that they stand for. */
export interface Candidate {
  relations: string[];
  values: string[];
  terms: Predicate[];
  via: 'clustering key' | 'index' | 'filtering';
}

/** More partitions than this are found sooner by scanning the ring. */
const MAX_PARTITIONS = 100_000;
/** Amazon Keyspaces takes no more, and a longer list is hard on any node. */
const MAX_IN_VALUES = 100;
/** SAI does not index longer values. */
const MAX_VALUE_BYTES = 1024;
const SAI_RANGE_KINDS = [
  'bigint',
  'date',
  'decimal',
  'double',
  'float',
  'int',
  'smallint',
  'time',
  'timestamp',
  'tinyint',
  'varint',
];

const listOf = (constraint?: Constraint): string[] | undefined =>
  constraint?.tests[0].op === 'in' ? constraint.tests[0].values : undefined;

/** 1.1 equals 1.10, but the two hash to different partitions. */
const hasManySpellings = (column: TableColumn): boolean => typeName(column.type).includes('decimal');

/** The keys of the only partitions that can match, if every column of the partition key has `=` or IN. */
export function pinnedPartitions(
  table: Table,
  constraints: Map<string, Constraint>,
  bySpelling: ReadonlySet<string>,
): string[][] | undefined {
  let keys: string[][] = [[]];
  for (const column of partitionKey(table)) {
    const values = listOf(constraints.get(column.name));
    if (
      !values ||
      (hasManySpellings(column) && !bySpelling.has(column.name)) ||
      keys.length * values.length > MAX_PARTITIONS
    )
      return undefined;
    keys = keys.flatMap((key) => values.map((value) => [...key, value]));
  }
  // The server refuses a key that no row can have.
  return keys.filter(
    (key) =>
      (key.length > 1 || key[0] !== '') &&
      key.reduce((sum, part) => sum + part.length / 2 + 3, 0) <= 65_535 + (key.length > 1 ? 0 : 3),
  );
}

/** What to offer to the server, the most useful first, and why each other term must stay. */
export function candidates(
  table: Table,
  indexes: readonly ColumnIndex[],
  terms: readonly Predicate[],
  constraints: Map<string, Constraint>,
  pinned: boolean,
): { offers: Candidate[]; reasons: Map<Predicate, string> } {
  const offers: Candidate[] = [];
  const reasons = new Map<Predicate, string>(terms.map((term) => [term, unpushable(term)]));
  let inPrefix = pinned;
  let combinations = 1;
  for (const column of table.columns.filter(({ kind }) => !pinned || kind !== 'partition_key')) {
    const constraint = constraints.get(column.name);
    const own = indexes.filter((index) => index.column === column.name);
    const isClustering = column.kind === 'clustering';
    const place = { column, indexes: own, combinations: isClustering ? combinations : 1, reasons };
    const whole = constraint && offerFor(constraint, { ...place, isInPrefix: isClustering && inPrefix });
    const parts = containsTests(terms, column).map((test) => offerFor({ tests: [test], terms: [test] }, place));
    offers.push(...[whole, ...parts].filter((offer) => offer !== undefined));
    if (!isClustering) continue;
    const listed = whole && listOf(constraint);
    inPrefix &&= listed !== undefined;
    combinations *= listed?.length || 1;
  }
  const rank = ['clustering key', 'index', 'filtering'];
  return { offers: offers.sort((a, b) => rank.indexOf(a.via) - rank.indexOf(b.via)), reasons };
}

function containsTests(terms: readonly Predicate[], { name }: TableColumn): Test[] {
  return terms.filter(
    (term): term is Test =>
      'op' in term && term.column === name && !term.path && term.op.startsWith('contains') && !term.negated,
  );
}

interface ColumnFacts {
  column: TableColumn;
  indexes: readonly ColumnIndex[];
  /** How many lists of values the clustering columns before it make. */
  combinations: number;
  isInPrefix?: boolean;
  reasons: Map<Predicate, string>;
}

/** Also notes why the terms would stay, if the offer is not made or not taken. */
function offerFor({ tests, terms }: Pick<Constraint, 'tests' | 'terms'>, facts: ColumnFacts): Candidate | undefined {
  const { column, indexes, combinations, isInPrefix, reasons } = facts;
  const objection = objectionTo(column, tests, indexes, combinations);
  for (const term of terms)
    reasons.set(term, objection ?? 'the server takes it only with ALLOW FILTERING; see `allow_filtering`');
  if (objection) return undefined;
  const via = isIndexed(column, tests[0], indexes) ? 'index' : 'filtering';
  return { ...relationsFor(tests), terms, via: isInPrefix ? 'clustering key' : via };
}

function unpushable(term: Predicate): string {
  if (!('op' in term)) return 'CQL has no OR';
  if (term.path) return 'ringferry compares a part of a value itself';
  if (term.function) return `CQL cannot filter on ${term.function}`;
  if (term.op === 'is_null' || term.op === 'like')
    return `CQL has no ${term.op === 'like' ? 'LIKE that matches as SQL does' : 'test for null'}`;
  return 'CQL has no negation';
}

function objectionTo(
  column: TableColumn,
  tests: Test[],
  indexes: readonly ColumnIndex[],
  combinations: number,
): string | undefined {
  const values = tests.flatMap((test) => test.values);
  const isEquality = tests[0].op === 'in';
  if (column.kind === 'partition_key' && hasManySpellings(column))
    return 'equal decimals of different scale are different partitions; `filter` matches one spelling';
  if (hasManySpellings(column) && indexes.some((index) => index.kind === 'legacy'))
    return 'its index keeps equal decimals of different scale apart';
  if (indexes.some((index) => index.kind === 'mispaged'))
    return 'this Cassandra repeats rows when it pages an index on a static column';
  if (isMultiCell(column.type) && !tests[0].op.startsWith('contains'))
    return 'CQL cannot compare a non-frozen value as a whole';
  if (values.length * combinations > MAX_IN_VALUES)
    return `the server would get more than ${MAX_IN_VALUES} values at once`;
  if (values.some((value) => value.length > 2 * MAX_VALUE_BYTES || (value === '' && column.kind !== 'clustering')))
    return 'the server may not match an empty or very long value';
  if (indexes.some((index) => index.kind === 'other' || (index.analysed && !(isEquality && values.length === 1))))
    return "the column's index matches by rules of its own";
  return undefined;
}

function isIndexed(column: TableColumn, { op, values }: Test, indexes: readonly ColumnIndex[]): boolean {
  if (op === 'in' || op.startsWith('contains')) return values.length === 1 && indexes.length > 0;
  return SAI_RANGE_KINDS.includes(column.type.kind) && indexes.some((index) => index.kind === 'sai');
}

function relationsFor(tests: Test[]): Pick<Candidate, 'relations' | 'values'> {
  const operator = ({ op, values }: Test): string =>
    op === 'in' && values.length === 1 ? '=' : op.replace('_', ' ').toUpperCase();
  return {
    relations: tests.map((test) => `${quoteName(test.column)} ${operator(test)} ?`),
    values: tests.map(({ values }) => (values.length === 1 ? values[0] : asList(values))),
  };
}

function asList(values: string[]): string {
  const out = new ByteSink();
  out.int32(values.length);
  for (const value of values) {
    out.int32(value.length / 2);
    out.copy(Buffer.from(value, 'hex'));
  }
  return out.written().toString('hex');
}
