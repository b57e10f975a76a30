import { Option } from 'commander';
import { InvalidRequestError } from '../base/errors.ts';
import type { OptionFacts } from '../base/options/declare.ts';
import { flagOf, listOptions, type OptionSummary } from '../base/options/list.ts';
import { COMMANDS, type CommandName } from './commands.ts';
import { SCHEMAS } from './schemas.ts';

const PLACEHOLDERS: Record<string, string> = { array: 'a,b', object: 'a=b,c=d' };

/** A command's flags. One that is about a job takes its id as an argument instead. */
export function flagsOf(command: CommandName): Option[] {
  return listOptions(SCHEMAS[command])
    .filter(({ name }) => name !== 'job_id' || !COMMANDS[command].job)
    .map((option) => flagFor(option).helpGroup(`${option.facts.group}:`));
}

/** The flag for one option. It converts text and checks nothing: the request's schema does that for every caller. */
function flagFor({ name, type, description, required, default: fallback, choices, facts }: OptionSummary): Option {
  const notes = [choices?.join(', '), fallback !== undefined && `default: ${fallback}`, required && 'required'];
  const note = notes.filter(Boolean).join('; ');
  const help = note ? `${description} (${note})` : description;
  const parser = (convert: (text: string) => unknown) => (text: string, previous: unknown) =>
    afterRepeat(name, facts, convert(text), previous);
  const flags = facts.short ? `-${facts.short}, ${flagOf(name)}` : flagOf(name);
  if (type === 'boolean') return new Option(`${flags} [true|false]`, help).argParser(parser(toBoolean)).preset('true');
  if (type === 'integer') return new Option(`${flags} <number>`, help).argParser(parser(toNumber));
  return new Option(`${flags} <${PLACEHOLDERS[type] ?? 'value'}>`, help).argParser(parser(String));
}

/** The value of a flag that may have been given before. Where dropping the first would change the rows, it is not dropped. */
function afterRepeat(name: string, { repeated }: Partial<OptionFacts>, value: unknown, previous: unknown): unknown {
  if (previous === undefined || previous === value) return value;
  const isJson = [value, previous].some((each) => String(each).startsWith('{'));
  if (repeated === 'list') return [previous, value].flat();
  if (repeated === 'names' || (repeated === 'pairs' && !isJson)) return `${previous},${value}`;
  if (repeated) {
    const advice = repeated === 'pairs' ? 'Put all the pairs in one.' : repeated.advice;
    throw new InvalidRequestError(`${flagOf(name)} is given twice. ${advice}`);
  }
  process.stderr.write(`Warning: ${flagOf(name)} is given twice, and the last one counts.\n`);
  return value;
}

function toBoolean(text: string): boolean | string {
  return /^(true|false)$/i.test(text) ? text.toLowerCase() === 'true' : text;
}

function toNumber(text: string): number | string {
  return /^-?\d+([_,]\d{3})*$/.test(text) ? Number(text.replace(/[_,]/g, '')) : text;
}

/** Commander's camelCase values as a request's snake_case options. */
export function toRequest(values: Record<string, unknown>): Record<string, unknown> {
  const snake = (name: string): string => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [snake(name), value]));
}

/** Rewrites the option names in a message as flags. */
export function withFlags(message: string, names: ReadonlySet<string>): string {
  return message.replace(/`(\w+)`/g, (whole, name: string) => (names.has(name) ? flagOf(name) : whole));
}
