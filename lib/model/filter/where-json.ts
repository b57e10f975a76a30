// `where` as a program builds it.
import { InvalidRequestError } from '../../base/errors.ts';
import { type Literal, parseLiteral } from '../types/literal.ts';
import { BadValue } from '../types/scalar.ts';
import { between, type Condition, OPERATORS, type Operand, type Operator } from './condition.ts';
import { parseWhere } from './parse-where.ts';
import { MAX_NESTING } from './tokens.ts';

const ALL_OPERATORS = [...OPERATORS, '<>', 'between', 'is_not_null'];

/** Reads either form of `where`. JSON may come as text, as it does from the command line. */
export function readWhere(where: unknown): Condition {
  if (typeof where === 'string' && !where.trimStart().startsWith('{')) return parseWhere(where);
  try {
    return condition(
      parseLiteral(typeof where === 'string' ? where : JSON.stringify(where, exactNumbers), false),
      'where',
      0,
    );
  } catch (error) {
    throw error instanceof BadValue ? new InvalidRequestError(`\`where\` cannot be read: ${error.reason}.`) : error;
  }
}

function exactNumbers(_key: string, value: unknown): unknown {
  if (typeof value !== 'number' || (Number.isFinite(value) && Math.abs(value) <= Number.MAX_SAFE_INTEGER)) return value;
  throw new BadValue(`JSON cannot hold ${value} exactly; give it as a string`);
}

function condition(node: Literal, path: string, depth: number): Condition {
  const refuse = (problem: string): never => {
    throw new BadValue(`${path} ${problem}`);
  };
  if (node.kind !== 'map' || depth > MAX_NESTING) return refuse('must be an object');
  const fields = new Map(node.keys.map((key, index) => ['text' in key ? key.text : '', node.values[index]]));
  if (fields.size < node.keys.length) refuse('has the same name twice');
  const text = (name: string): string | undefined => (fields.get(name) as { text?: string } | undefined)?.text;
  const items = (name: string): Literal[] =>
    (fields.get(name) as { items?: Literal[] } | undefined)?.items ?? refuse(`needs an array as "${name}"`);

  const [only] = fields.size === 1 ? fields.keys() : [];
  if (only === 'not') return { not: condition(node.values[0], `${path}.not`, depth + 1) };
  if (only === 'and' || only === 'or') {
    const parts = items(only).map((item, index) => condition(item, `${path}.${only}[${index}]`, depth + 1));
    return only === 'and' ? { and: parts } : { or: parts };
  }

  const [column, op = '', name] = [text('column'), text('op')?.toLowerCase(), text('function')];
  const unknown = [...fields.keys()].find((key) => !['column', 'function', 'op', 'value'].includes(key));
  if (column === undefined || unknown !== undefined)
    return refuse('must have just "and", "or" or "not", or else "column", "op" and "value"');
  if (!ALL_OPERATORS.includes(op)) refuse(`needs an "op" from ${ALL_OPERATORS.join(', ')}`);
  if (fields.has('function') && name !== 'writetime' && name !== 'ttl')
    refuse('may have writetime or ttl as its "function"');
  const operand = { column, ...(name && { function: name }) } as Operand;

  if (op.endsWith('_null') && (fields.get('value')?.kind ?? 'null') !== 'null') refuse(`takes no "value" with ${op}`);
  if (op === 'is_null') return { ...operand, op, values: [] };
  if (op === 'is_not_null') return { not: { ...operand, op: 'is_null', values: [] } };
  if (op === 'in') return { ...operand, op, values: items('value') };
  if (op !== 'between')
    return {
      ...operand,
      op: op === '<>' ? '!=' : (op as Operator),
      values: [fields.get('value') ?? refuse('needs a "value"')],
    };
  const [low, high, more] = items('value');
  return high && !more ? between(operand, low, high) : refuse('needs two bounds as its "value"');
}
