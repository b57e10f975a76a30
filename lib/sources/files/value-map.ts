import * as z from 'zod';
import { someText } from '../../base/options/declare.ts';
import { literalText, parseLiteral } from '../../model/types/literal.ts';

/** An object of values by column, or one string such as `a=1,b=x, y`. A comma ends a value only before `name=`. */
export const valueMap = z.preprocess(
  (input, context) => {
    if (typeof input !== 'string') return withTextValues(input);
    if (input.startsWith('{')) return withTextValues(jsonWithExactNumbers(input) ?? input);
    const pairs = input.split(/,(?=\s*(?:"[^"]+"|\w+)=)/).map((pair) => /^\s*("[^"]+"|[^=]+?)\s*=(.*)$/s.exec(pair));
    if (pairs.includes(null)) return input;
    const map = Object.fromEntries(pairs.map((pair) => [pair?.[1], pair?.[2]]));
    if (Object.keys(map).length < pairs.length) context.addIssue('give each column one value');
    return map;
  },
  z.record(someText, z.string()),
) as z.ZodType<Record<string, string>, string | Readonly<Record<string, string | number | bigint | boolean>>>;

function jsonWithExactNumbers(text: string): object | undefined {
  try {
    const literal = parseLiteral(text, false);
    if (literal.kind !== 'map' || literal.values.some(({ kind }) => kind === 'null')) return undefined;
    return Object.fromEntries(literal.keys.map((key, index) => [literalText(key), literalText(literal.values[index])]));
  } catch {
    return undefined;
  }
}

/** A whole number past 2^53 may have been rounded already, so it stays a number and is refused. */
function withTextValues(input: unknown): unknown {
  if (typeof input !== 'object' || input === null || Array.isArray(input)) return input;
  const isExact = (value: unknown): boolean =>
    typeof value === 'number'
      ? Math.abs(value) <= Number.MAX_SAFE_INTEGER
      : ['bigint', 'boolean'].includes(typeof value);
  return Object.fromEntries(
    Object.entries(input).map(([name, value]) => [name, isExact(value) ? String(value) : value]),
  );
}
