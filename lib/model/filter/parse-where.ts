// `where` as Spark SQL writes it.
import { type Literal, parseLiteral } from '../types/literal.ts';
import { BadValue } from '../types/value.ts';
import { between, type Condition, type Operator, type Subject, type Value } from './condition.ts';
import { momentValue, seesMoment, seesMomentCall } from './moments.ts';
import { MAX_NESTING, Tokens } from './tokens.ts';

const COMPARISONS: Record<string, Operator> = {
  '=': '=',
  '==': '=',
  '!=': '!=',
  '<>': '!=',
  '<': '<',
  '<=': '<=',
  '>': '>',
  '>=': '>=',
};
const MIRRORED: Partial<Record<Operator, Operator>> = { '<': '>', '<=': '>=', '>': '<', '>=': '<=' };
const RESERVED = /^(and|or|not|in|is|like|between|null)$/i;
const ESCAPES: Record<string, string> = {
  0: '\0',
  b: '\b',
  n: '\n',
  r: '\r',
  t: '\t',
  Z: '\x1a',
  '%': '\\%',
  _: '\\_',
};

class WhereTokens extends Tokens {
  readonly now: number;

  constructor(text: string, now: number) {
    super('where', text, 'sql');
    this.now = now;
  }
}

/** `now` is the time that now() and current_date() stand for. */
export function parseWhere(text: string, now: number = Date.now()): Condition {
  const tokens = new WhereTokens(text, now);
  const condition = disjunction(tokens, 0);
  if (tokens.peek().kind !== 'end') throw tokens.error('expected AND, OR or the end');
  return condition;
}

function disjunction(tokens: WhereTokens, depth: number): Condition {
  const or: Condition[] = [];
  do {
    const and = [factor(tokens, depth)];
    while (tokens.take('AND')) and.push(factor(tokens, depth));
    or.push({ and });
  } while (tokens.take('OR'));
  return { or };
}

function factor(tokens: WhereTokens, depth: number): Condition {
  if (depth > MAX_NESTING) throw tokens.error(`the condition is nested more than ${MAX_NESTING} deep`);
  if (tokens.take('NOT')) return { not: factor(tokens, depth + 1) };
  if (tokens.take('(')) {
    const inner = disjunction(tokens, depth + 1);
    tokens.expect(')');
    return inner;
  }
  const startsWithValue = ['string', 'constant'].includes(tokens.peek().kind) || tokens.peek(1).kind === 'string';
  if (!startsWithValue && !seesMomentCall(tokens)) return comparison(tokens, operand(tokens));
  const values = [literal(tokens)];
  const op = operator(tokens);
  return { ...operand(tokens), op: MIRRORED[op] ?? op, values };
}

function comparison(tokens: WhereTokens, left: Subject): Condition {
  if (tokens.take('IS')) {
    const negated = tokens.take('NOT');
    tokens.expect('NULL');
    const isNull: Condition = { ...left, op: 'is_null', values: [] };
    return negated ? { not: isNull } : isNull;
  }
  if (tokens.take('NOT'))
    return { not: worded(tokens, left) ?? fail(tokens, 'expected IN, BETWEEN, LIKE or CONTAINS') };
  if (tokens.peek().kind === 'end' || tokens.sees('AND') || tokens.sees('OR') || tokens.sees(')')) {
    return { ...left, op: '=', values: [{ kind: 'word', text: 'true' }] };
  }
  return worded(tokens, left) ?? { ...left, op: operator(tokens), values: [literal(tokens)] };
}

function worded(tokens: WhereTokens, left: Subject): Condition | undefined {
  if (tokens.take('BETWEEN')) {
    const low = literal(tokens);
    tokens.expect('AND');
    return between(left, low, literal(tokens));
  }
  if (tokens.take('IN')) return { ...left, op: 'in', values: literals(tokens, literal) };
  const op = tokens.take('LIKE')
    ? 'like'
    : tokens.take('CONTAINS', 'KEY')
      ? 'contains_key'
      : tokens.take('CONTAINS') && 'contains';
  return op ? { ...left, op, values: [literal(tokens)] } : undefined;
}

/** Reads `(a, b, c)`. */
export function literals<T, Of extends Tokens>(tokens: Of, read: (tokens: Of) => T): T[] {
  tokens.expect('(');
  const values: T[] = [];
  if (!tokens.sees(')'))
    do values.push(read(tokens));
    while (tokens.take(','));
  tokens.expect(')');
  return values;
}

function operator(tokens: Tokens): Operator {
  return Object.hasOwn(COMPARISONS, tokens.peek().text)
    ? COMPARISONS[tokens.next().text]
    : fail(tokens, 'expected a comparison, such as =, <, IN, LIKE or IS NULL');
}

function operand(tokens: WhereTokens): Subject {
  const name = (['writetime', 'ttl'] as const).find((each) => tokens.take(each.toUpperCase(), '('));
  const { kind, text } = tokens.peek();
  if (kind !== 'name' && (kind !== 'word' || RESERVED.test(text))) fail(tokens, 'expected a column');
  if (tokens.peek(1).text === '(') fail(tokens, 'the only functions of a column are writetime and ttl');
  const column = nameOf(tokens.next().text);
  if (name) {
    tokens.expect(')');
    return { column, function: name };
  }
  const steps: Value[] = [];
  while (tokens.sees('.') || tokens.sees('[')) steps.push(step(tokens));
  return steps.length > 0 ? { column, steps } : { column };
}

function nameOf(text: string): string {
  return text.startsWith('`') ? text.slice(1, -1).replaceAll('``', '`') : text;
}

/** Reads `.city` or `['key']`. */
function step(tokens: WhereTokens): Value {
  if (tokens.next().text === '[') {
    const key = literal(tokens);
    tokens.expect(']');
    return key;
  }
  if (!['word', 'name'].includes(tokens.peek().kind)) fail(tokens, 'expected the name of a field');
  return { kind: 'string', text: nameOf(tokens.next().text) };
}

function literal(tokens: WhereTokens): Value {
  if (tokens.take('NULL')) return { kind: 'null' };
  if (seesMoment(tokens)) return momentValue(tokens, tokens.now);
  if (tokens.sees('[') || tokens.sees('{') || tokens.sees('(')) return nested(tokens);
  return scalar(tokens);
}

function scalar(tokens: Tokens): Value {
  const prefix =
    tokens.peek(1).kind === 'string'
      ? (['DATE', 'TIMESTAMP', 'X'] as const).find((word) => tokens.take(word))
      : undefined;
  const { kind, text } = tokens.peek();
  const isValue =
    kind === 'word'
      ? /^(true|false|nan|infinity)$/i.test(text)
      : kind === 'name'
        ? text[0] === '"'
        : kind === 'string' || kind === 'constant';
  if (!isValue) fail(tokens, "expected a value, such as 25 or 'text'");
  if (prefix === 'DATE' && text.includes(':')) fail(tokens, 'a DATE has no time of day; write TIMESTAMP');
  tokens.next();
  if (kind === 'string' || kind === 'name')
    return { kind: 'string', text: (prefix === 'X' ? '0x' : '') + unquote(text), prefix };
  return { kind: 'word', text: text.replace(/^([+-]?[\d.]+)(?:L|BD)$/i, '$1') };
}

/** A collection, tuple or UDT as in CQL, but with Spark's escapes in its strings. */
function nested(tokens: Tokens): Literal {
  const { at } = tokens.peek();
  const text = tokens
    .bracketed()
    .replace(/'(?:[^'\\]|\\.|'')*'|"(?:[^"]|"")*"/gs, (quoted) => JSON.stringify(unquote(quoted)));
  try {
    return parseLiteral(text, true);
  } catch (error) {
    throw error instanceof BadValue ? tokens.error("expected a value, such as [1, 2] or {'a': 1}", at) : error;
  }
}

/** Spark reads backslash escapes in a string, and keeps `\%` and `\_` for LIKE. */
function unquote(text: string): string {
  const escapes = /(''|"")|\\u([0-9a-fA-F]{4})|\\U(00(?:0[0-9a-fA-F]|10)[0-9a-fA-F]{4})|\\([01][0-7]{2})|\\(.)/gs;
  return text.slice(1, -1).replace(escapes, (_, pair, short, long, octal, letter) => {
    if (pair) return pair[0] === text[0] ? pair[0] : pair;
    if (letter) return ESCAPES[letter] ?? letter;
    return String.fromCodePoint(octal ? Number.parseInt(octal, 8) : Number.parseInt(short ?? long, 16));
  });
}

function fail(tokens: Tokens, problem: string): never {
  throw tokens.error(problem);
}
