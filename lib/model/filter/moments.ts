// Dates and times that `where` works out: current_date(), now() and intervals, in UTC.
import { formatDay, MILLIS_PER_DAY } from '../types/calendar.ts';
import { parseInstant } from '../types/temporal.ts';
import { BadValue } from '../types/value.ts';
import type { Value } from './condition.ts';
import { MAX_NESTING, type Tokens } from './tokens.ts';

interface Moment {
  millis: number;
  isDate: boolean;
}

const MILLIS_IN = new Map([
  ['week', 7 * MILLIS_PER_DAY],
  ['day', MILLIS_PER_DAY],
  ['hour', 3_600_000],
  ['minute', 60_000],
  ['second', 1000],
  ['millisecond', 1],
]);
const MONTHS_IN = new Map([
  ['year', 12],
  ['month', 1],
]);
const FUNCTIONS = ['NOW', 'CURRENT_TIMESTAMP', 'CURRENT_DATE', 'DATE_ADD', 'DATE_SUB'];
const AN_INTERVAL = 'expected an interval of whole units, such as INTERVAL 2 DAYS';

/** Whether a call comes next. Without brackets, the same word may be a column. */
export function seesMomentCall(tokens: Tokens): boolean {
  return FUNCTIONS.some((name) => tokens.sees(name, '('));
}

/** Where a value is due, whether it is one that must be worked out. */
export function seesMoment(tokens: Tokens): boolean {
  const isTyped = (tokens.sees('DATE') || tokens.sees('TIMESTAMP')) && tokens.peek(1).kind === 'string';
  if (isTyped) return /^[+-]/.test(tokens.peek(2).text);
  return seesMomentCall(tokens) || tokens.sees('CURRENT_DATE') || tokens.sees('CURRENT_TIMESTAMP');
}

export function momentValue(tokens: Tokens, now: number): Value {
  const { at } = tokens.peek();
  const { millis, isDate } = sum(tokens, now, 0);
  if (Number.isNaN(new Date(millis).getTime())) throw tokens.error('this is too far from 1970', at);
  const text = isDate ? formatDay(millis / MILLIS_PER_DAY) : new Date(millis).toISOString();
  return { kind: 'string', text, prefix: isDate ? 'DATE' : 'TIMESTAMP', isWorkedOut: true };
}

function sum(tokens: Tokens, now: number, depth: number): Moment {
  if (depth > MAX_NESTING) throw tokens.error(`the calls are nested more than ${MAX_NESTING} deep`);
  let moment = start(tokens, now, depth);
  while (/^[+-]/.test(tokens.peek().text)) {
    const sign = tokens.take('-') ? -1 : 1;
    tokens.take('+');
    if (tokens.take('INTERVAL')) moment = withInterval(tokens, moment, sign);
    else if (moment.isDate) moment = plus(moment, sign * wholeNumber(tokens), 'day');
    else throw tokens.error(AN_INTERVAL);
  }
  return moment;
}

function start(tokens: Tokens, now: number, depth: number): Moment {
  const { text, at } = tokens.next();
  const name = text.toUpperCase();
  if ((name === 'DATE' || name === 'TIMESTAMP') && tokens.peek().kind === 'string') return typed(tokens, name);
  if (!FUNCTIONS.includes(name))
    throw tokens.error("expected current_date(), now(), or a date such as DATE '2026-01-31'", at);
  if (name === 'DATE_ADD' || name === 'DATE_SUB') {
    tokens.expect('(');
    const day = dayOf(sum(tokens, now, depth + 1).millis);
    tokens.expect(',');
    const days = wholeNumber(tokens);
    tokens.expect(')');
    return plus(day, name === 'DATE_ADD' ? days : -days, 'day');
  }
  if (tokens.take('(')) tokens.expect(')');
  return name === 'CURRENT_DATE' ? dayOf(now) : { millis: now, isDate: false };
}

function dayOf(millis: number): Moment {
  return { millis: Math.floor(millis / MILLIS_PER_DAY) * MILLIS_PER_DAY, isDate: true };
}

function typed(tokens: Tokens, type: 'DATE' | 'TIMESTAMP'): Moment {
  const { text, at } = tokens.next();
  try {
    if (type === 'DATE' && text.includes(':')) throw new BadValue('a DATE has no time of day; write TIMESTAMP');
    if (!/^'\d{4}-/.test(text)) throw new BadValue("write a date as '2026-01-31'");
    const nanos = parseInstant(text.slice(1, -1), {});
    if (nanos % 1_000_000n !== 0n) throw new BadValue('a timestamp has whole milliseconds');
    const millis = Number(nanos / 1_000_000n);
    return type === 'DATE' ? dayOf(millis) : { millis, isDate: false };
  } catch (error) {
    throw error instanceof BadValue ? tokens.error(error.reason, at) : error;
  }
}

function wholeNumber(tokens: Tokens): number {
  if (!/^[+-]?\d{1,15}$/.test(tokens.peek().text)) throw tokens.error('expected a whole number');
  return Number(tokens.next().text);
}

/** Reads what follows INTERVAL: `1 DAY 2 HOURS`, `'1' DAY` or `'1 day'`. */
function withInterval(tokens: Tokens, from: Moment, sign: number): Moment {
  const { at } = tokens.peek();
  const words: string[] = [];
  while (['string', 'constant'].includes(tokens.peek().kind) || unitOf(tokens.peek().text))
    words.push(...tokens.next().text.replaceAll("'", ' ').trim().split(/\s+/));
  let moment = from;
  do {
    const [count = '', word = ''] = words.splice(0, 2);
    const unit = unitOf(word);
    if (!unit || !/^[+-]?\d{1,15}$/.test(count)) throw tokens.error(AN_INTERVAL, at);
    moment = plus(moment, sign * Number(count), unit);
  } while (words.length > 0);
  return moment;
}

function unitOf(word: string): string | undefined {
  const unit = word.toLowerCase().replace(/s$/, '');
  return MILLIS_IN.has(unit) || MONTHS_IN.has(unit) ? unit : undefined;
}

/** A month that is too short for the day gives its last, as in Spark. */
function plus({ millis, isDate }: Moment, count: number, unit: string): Moment {
  const size = MILLIS_IN.get(unit);
  if (size) return { millis: millis + count * size, isDate: isDate && size >= MILLIS_PER_DAY };
  const date = new Date(millis);
  const day = date.getUTCDate();
  date.setUTCMonth(date.getUTCMonth() + count * (MONTHS_IN.get(unit) ?? 0));
  if (date.getUTCDate() !== day) date.setUTCDate(0);
  return { millis: date.getTime(), isDate };
}
