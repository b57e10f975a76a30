import * as z from 'zod';
import { splitNames } from '../names.ts';

export const someText = z.string().min(1);

export const flag = z.boolean().optional();

export const count = (least: number, most: number): z.ZodInt => z.int().min(least).max(most);

/** One of `values`, in any letter case. */
export function choice<const T extends readonly string[]>(values: T): z.ZodType<T[number], string> {
  const spell = (input: unknown): unknown =>
    values.find((value) => typeof input === 'string' && value.toLowerCase() === input.toLowerCase()) ?? input;
  return z.preprocess(spell, z.enum(values)) as z.ZodType<T[number], string>;
}

/** An array of names, or one string with commas between them. */
export const nameList = z.preprocess(
  (input) => (typeof input === 'string' ? splitNames(input) : input),
  z.array(someText).min(1),
) as z.ZodType<string[], string | readonly string[]>;

/** An object of names, or one string such as `a=b,c=d`. */
export const nameMap = z.preprocess(
  (input, context) => {
    if (typeof input !== 'string') return input;
    try {
      if (input.startsWith('{')) return JSON.parse(input);
    } catch {
      return input;
    }
    const pairs = splitNames(input).map((pair) => pair.split(/\s*=\s*(?=[^=]*$)/));
    const map = Object.fromEntries(pairs);
    if (pairs.some(([from, to]) => map[from] !== to)) context.addIssue('give each column one place');
    return map;
  },
  z.record(someText, someText),
) as z.ZodType<Record<string, string>, string | Readonly<Record<string, string>>>;

/** Text, or the JSON form, which the planner checks. */
export function textOrJson<Json>(): z.ZodType<string | Json, string | Json> {
  return z.union([someText, z.array(z.unknown()), z.record(z.string(), z.unknown())], 'it takes text or JSON') as never;
}

/** Text that `check` accepts without throwing. */
export function accepted(check: (text: string) => unknown, expectation: string): z.ZodString {
  return someText.refine((text) => {
    try {
      return check(text) !== undefined;
    } catch {
      return false;
    }
  }, expectation);
}
