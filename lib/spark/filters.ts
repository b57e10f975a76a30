// Spark's filters as a condition of ours. Spark tests each again, so ours may keep more rows but must never keep fewer.
import { InvalidRequestError } from '../base/errors.ts';
import { bindCondition } from '../model/filter/bind.ts';
import type { WhereJson } from '../model/filter/condition.ts';
import { readWhere } from '../model/filter/where-json.ts';
import type { OutputColumn, OutputSchema } from '../model/output-schema.ts';
import type { Table } from '../model/table.ts';

export interface SparkFilter {
  /** The name of its class, such as `EqualTo`. */
  name: string;
  path: string[];
  negated: boolean;
  values: SparkValue[];
}

/** `type` is the name of its Python type. */
interface SparkValue {
  type: string;
  text: string;
}

const COMPARISONS: Record<string, string> = {
  EqualTo: '=',
  EqualNullSafe: '=',
  GreaterThan: '>',
  GreaterThanOrEqual: '>=',
  LessThan: '<',
  LessThanOrEqual: '<=',
  In: 'in',
};
const NULL_TESTS: Record<string, string> = { IsNull: 'is_null', IsNotNull: 'is_not_null' };
const PATTERNS: Record<string, [string, string]> = {
  StringStartsWith: ['', '%'],
  StringEndsWith: ['%', ''],
  StringContains: ['%', '%'],
};
/** The kinds of column that Spark and Cassandra put in one order, by the type of the value that Spark compares them with. */
const SAME_ORDER: Record<string, string[]> = {
  int: ['tinyint', 'smallint', 'int', 'bigint', 'counter'],
  float: ['float', 'double'],
  Decimal: ['decimal', 'varint'],
  str: ['text', 'ascii'],
  bool: ['boolean'],
  date: ['date'],
  datetime: ['timestamp'],
  bytes: ['blob'],
};
const CANONICAL_UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

/** The filters that mean the same here. The others are left to Spark. */
export function conditionFor(filters: SparkFilter[], table: Table, schema: OutputSchema): WhereJson | undefined {
  const terms = filters.flatMap((filter) => {
    const column = filter.path.length === 1 ? columnNamed(schema, filter.path[0]) : undefined;
    const term = column && termFor(filter, column);
    if (!term || !binds(term, table)) return [];
    return [filter.negated ? { not: term } : term];
  });
  return terms.length > 0 ? { and: terms } : undefined;
}

/** A column with another type, or one that we add, has other values in Spark than in the table. */
function columnNamed({ columns, types }: OutputSchema, name: string): OutputColumn | undefined {
  const column = columns.find((each) => each.name === name);
  return column && types === 'analytics' && !column.as && !column.added ? column : undefined;
}

function termFor({ name, negated, values }: SparkFilter, column: OutputColumn): WhereJson | undefined {
  const term = (op: string, value?: unknown): WhereJson => ({ column: column.name, op, value }) as WhereJson;
  if (name in NULL_TESTS) return term(NULL_TESTS[name]);
  const op = COMPARISONS[name];
  // NOT (a <=> 1) keeps the nulls, which NOT (a = 1) does not.
  if (name === 'EqualNullSafe' && negated) return undefined;
  if (values.length === 0 || !values.every((value) => comparesAlike(column, op, value))) return undefined;
  const texts = values.map(({ text }) => text);
  if (op) return term(op, op === 'in' ? texts : texts[0]);
  const [before, after] = PATTERNS[name] ?? [];
  return before === undefined ? undefined : term('like', before + texts[0].replace(/[\\%_]/g, '\\$&') + after);
}

function comparesAlike({ type: { kind } }: OutputColumn, op: string | undefined, { type, text }: SparkValue): boolean {
  // Spark sees a UUID as text, which has another order.
  if (kind === 'uuid' || kind === 'timeuuid') return (op === '=' || op === 'in') && CANONICAL_UUID.test(text);
  // To Spark, 0.0 and -0.0 are equal.
  if (type === 'float' && !(Number.isFinite(Number(text)) && Number(text) !== 0)) return false;
  return SAME_ORDER[type]?.includes(kind) === true;
}

/** A value that the column cannot hold, such as a time between two milliseconds, is no condition of ours. */
function binds(term: WhereJson, table: Table): boolean {
  try {
    bindCondition(readWhere(term), table);
    return true;
  } catch (error) {
    if (error instanceof InvalidRequestError) return false;
    throw error;
  }
}
