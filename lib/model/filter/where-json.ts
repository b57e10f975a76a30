// `where` as a program builds it.
import { InvalidRequestError } from '../../base/errors.ts';
import { type Literal, parseLiteral } from '../types/literal.ts';
import { BadValue } from '../types/value.ts';
import { between, type Condition, OPERATORS, type Operator, type Subject } from './condition.ts';
import { parseWhere } from './parse-where.ts';
import { MAX_NESTING } from './tokens.ts';

const ALL_OPERATORS = [...OPERATORS, '<>', 'between', 'is_not_null'];

/** Reads either form of `where`. JSON may come as text, as it does from the command line. */
export function readWhere(where: unknown, now?: number): Condition {
  if (typeof where === 'string' && !where.trimStart().startsWith('{')) return parseWhere(where, now);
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

/** The fields of one object of a condition. */
class Fields extends Map<string, Literal> {
  private readonly path: string;

  constructor(node: Literal, path: string, depth: number) {
    super();
    this.path = path;
    if (node.kind !== 'map' || depth > MAX_NESTING) throw this.problem('must be an object');
    for (const [index, key] of node.keys.entries()) this.set('text' in key ? key.text : '', node.values[index]);
    if (this.size < node.keys.length) throw this.problem('has the same name twice');
  }

  problem(text: string): BadValue {
    return new BadValue(`${this.path} ${text}`);
  }

  text(name: string): string | undefined {
    return (this.get(name) as { text?: string } | undefined)?.text;
  }

  items(name: string): Literal[] {
    const value = this.get(name);
    if (value?.kind === 'list') return value.items;
    throw this.problem(`needs an array as "${name}"`);
  }
}

function condition(node: Literal, path: string, depth: number): Condition {
  const fields = new Fields(node, path, depth);
  const [only] = fields.size === 1 ? fields.keys() : [];
  if (only === 'not') return { not: condition(fields.get(only) as Literal, `${path}.not`, depth + 1) };
  if (only !== 'and' && only !== 'or') return comparison(fields, operandOf(fields));
  const parts = fields.items(only).map((item, index) => condition(item, `${path}.${only}[${index}]`, depth + 1));
  return only === 'and' ? { and: parts } : { or: parts };
}

function operandOf(fields: Fields): Subject {
  const column = fields.text('column');
  const name = fields.text('function');
  if (
    column === undefined ||
    [...fields.keys()].some((key) => !['column', 'path', 'function', 'op', 'value'].includes(key))
  )
    throw fields.problem('must have just "and", "or" or "not", or else "column", "op" and "value"');
  if (!fields.has('function')) return fields.has('path') ? { column, steps: fields.items('path') } : { column };
  if (fields.has('path')) throw fields.problem('may have a "path" or a "function", not both');
  if (name === 'writetime' || name === 'ttl') return { column, function: name };
  throw fields.problem('may have writetime or ttl as its "function"');
}

function comparison(fields: Fields, operand: Subject): Condition {
  const op = fields.text('op')?.toLowerCase() ?? '';
  const value = fields.get('value');
  if (!ALL_OPERATORS.includes(op)) throw fields.problem(`needs an "op" from ${ALL_OPERATORS.join(', ')}`);
  if (op.endsWith('_null') && value && value.kind !== 'null') throw fields.problem(`takes no "value" with ${op}`);
  if (op === 'is_null') return { ...operand, op, values: [] };
  if (op === 'is_not_null') return { not: { ...operand, op: 'is_null', values: [] } };
  if (op === 'in') return { ...operand, op, values: fields.items('value') };
  if (op === 'between') {
    const bounds = fields.items('value');
    if (bounds.length !== 2) throw fields.problem('needs two bounds as its "value"');
    return between(operand, bounds[0], bounds[1]);
  }
  if (!value) throw fields.problem('needs a "value"');
  return { ...operand, op: op === '<>' ? '!=' : (op as Operator), values: [value] };
}
