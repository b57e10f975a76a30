import { InvalidRequestError } from '../../base/errors.ts';
import { ddlFromJson, ddlName, type SparkType } from '../types/spark-types.ts';
import { MAX_NESTING, Tokens } from './tokens.ts';

type Struct = Extract<SparkType, { name: 'struct' }>;

const NAMES = new Map(
  Object.entries({
    byte: 'tinyint',
    short: 'smallint',
    integer: 'int',
    long: 'bigint',
    real: 'float',
    dec: 'decimal',
    numeric: 'decimal',
  }),
);
const PLAIN = [
  'string',
  'binary',
  'boolean',
  'tinyint',
  'smallint',
  'int',
  'bigint',
  'float',
  'double',
  'date',
  'timestamp',
];

/** Reads `schema`: Spark's DDL, Spark's JSON, an array of `{name, type}`, or an object from names to types. */
export function parseSchema(schema: unknown, option: string = 'schema'): Struct {
  const tokens = new Tokens(option, asDdl(schema, option), 'sql');
  const struct = fields(tokens, 0);
  if (tokens.peek().kind !== 'end') throw tokens.error('expected a comma or the end');
  return struct;
}

function asDdl(schema: unknown, option: string): string {
  if (typeof schema === 'string' && !/^\s*[[{]/.test(schema)) return schema;
  try {
    const json = typeof schema === 'string' ? JSON.parse(schema) : schema;
    const list = Array.isArray(json)
      ? json
      : Array.isArray(json.fields)
        ? json.fields
        : Object.entries(json).map(([name, type]) => ({ name, type }));
    return list
      .map(({ name, type }: { name: string; type: unknown }) => `${ddlName(name)} ${ddlFromJson(type)}`)
      .join(', ');
  } catch {
    throw new InvalidRequestError(
      `\`${option}\` is neither DDL, such as "id STRING, age BIGINT", nor JSON, such as [{"name": "id", "type": "string"}].`,
    );
  }
}

function fields(tokens: Tokens, depth: number): Struct {
  const struct: Struct = { name: 'struct', fields: [], parts: [] };
  do {
    const { kind, text } = tokens.peek();
    if (kind !== 'word' && kind !== 'name') throw tokens.error('expected a name');
    tokens.next();
    tokens.take(':');
    struct.fields.push(kind === 'word' ? text : text.slice(1, -1).replaceAll(text[0] + text[0], text[0]));
    struct.parts.push(type(tokens, depth));
  } while (tokens.take(','));
  return struct;
}

function type(tokens: Tokens, depth: number): SparkType {
  if (depth > MAX_NESTING) throw tokens.error(`the type is nested more than ${MAX_NESTING} deep`);
  const { text, at } = tokens.next();
  const name = NAMES.get(text.toLowerCase()) ?? text.toLowerCase();
  if (PLAIN.includes(name)) return { name } as SparkType;
  if (name === 'decimal') return decimal(tokens, at);
  if (!['array', 'map', 'struct'].includes(name))
    throw tokens.error(
      `expected one of ${[...PLAIN, 'decimal', 'array', 'map', 'struct'].join(', ').toUpperCase()}`,
      at,
    );
  tokens.expect('<');
  const first = name === 'struct' ? fields(tokens, depth + 1) : type(tokens, depth + 1);
  if (name === 'map') tokens.expect(',');
  const whole: SparkType =
    name === 'struct'
      ? first
      : name === 'map'
        ? { name, parts: [first, type(tokens, depth + 1)] }
        : { name: 'array', parts: [first] };
  tokens.expect('>');
  return whole;
}

function decimal(tokens: Tokens, at: number): SparkType {
  if (!tokens.take('(')) return { name: 'decimal', precision: 10, scale: 0 };
  const precision = Number(tokens.next().text);
  const scale = tokens.take(',') ? Number(tokens.next().text) : 0;
  tokens.expect(')');
  if (Number.isInteger(precision + scale) && precision >= 1 && precision <= 38 && scale >= 0 && scale <= precision)
    return { name: 'decimal', precision, scale };
  throw tokens.error('a decimal has 1 to 38 digits, and no more after the point than in all', at);
}
