// Writes the commands that the output advises.
import { givenNames, namesWith, pick } from '../base/options/declare.ts';
import { flagOf, listOptions } from '../base/options/list.ts';
import { withoutSecrets } from '../base/options/stored.ts';
import type { CommandName } from './commands.ts';
import { SCHEMAS } from './schemas.ts';
import { SAVED_NAMES, savedOptions } from './settings/saved.ts';

type Request = Record<string, unknown>;

function forShell(text: string): string {
  if (/^[\w./:@,=+-]+$/.test(text)) return text;
  // Control characters are spelled out for a terminal, and backticks may be taken for an option's name.
  if (!/[\p{Cc}`]/u.test(text)) return `'${text.replaceAll("'", "'\\''")}'`;
  function escaped(character: string): string {
    const code = character.charCodeAt(0);
    return (code < 0x80 ? '\\x' : '\\u00') + code.toString(16).padStart(2, '0');
  }
  return `$'${text.replace(/[\p{Cc}`'\\]/gu, escaped)}'`;
}

function asText(value: unknown): string {
  if (typeof value !== 'object') return String(value);
  const isNames = Array.isArray(value) && value.every((each) => typeof each === 'string');
  if (!isNames) return JSON.stringify(value);
  return value.map((name: string) => (/^[^"].*,|^\s|\s$/s.test(name) ? `"${name}"` : name)).join(',');
}

/** What says where a job's state and its saved settings are. */
export function settingsOf(given: Request): Request {
  return pick(given, ['state', 'stack', ...SAVED_NAMES]);
}

/** A command with the options of a request, less those that are defaults, secrets or PEM text. */
export function commandLine(command: CommandName, request: Request, jobId?: string): string {
  const shown: Request = { ...withoutSecrets(SCHEMAS[command].shape, request), ...settingsOf(request) };
  const words = ['ringferry', command, ...(jobId === undefined ? [] : [jobId])];
  for (const { name, default: fallback, facts } of [...listOptions(SCHEMAS[command]), ...listOptions(savedOptions)]) {
    const value = shown[name];
    if (value === undefined || value === fallback || (facts.secret && isText(value))) continue;
    const values = facts.repeated === 'list' ? [value].flat() : [value];
    for (const each of values) words.push(flagOf(name), ...(each === true ? [] : [forShell(asText(each))]));
  }
  return words.join(' ');
}

/** The flags that a printed command leaves out, and that must be given again. */
export function flagsLeftOut(command: CommandName, request: Request): string[] {
  const { shape } = SCHEMAS[command];
  const shown = withoutSecrets(shape, request);
  const secrets = namesWith(shape, (facts) => facts.secret);
  const isLeftOut = (name: string): boolean => shown[name] === undefined || isText(shown[name]);
  return givenNames(request, secrets).filter(isLeftOut).map(flagOf);
}

function isText(value: unknown): boolean {
  return String(value).includes('-----BEGIN');
}
