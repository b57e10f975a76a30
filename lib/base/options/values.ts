import * as z from 'zod';
import { CONSISTENCY_LEVELS, type Consistency, DEFAULT_STATE, JOB_ID } from '../../engine/constants.ts';
import { literalText, parseLiteral } from '../../model/types/literal.ts';
import { splitNames } from '../names.ts';

export const someText = z.string().min(1);

export const count = (least: number, most: number): z.ZodInt => z.int().min(least).max(most);

/** One of `values`, in any letter case. */
export function choice<const T extends readonly [string, ...string[]]>(values: T): z.ZodType<T[number], string> {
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

/** How to reach Cassandra. A request to a stack has none of these. */
export const connectionOptions = {
  host: nameList.optional().describe('Cassandra nodes to contact first, separated by commas'),
  port: count(1, 65_535).optional().describe('CQL port (default: 9042; 9142 for Amazon Keyspaces)'),
  username: someText.optional().describe('Role to log in as'),
  password: z.string().optional().describe('Its password; safer in the variable RINGFERRY_PASSWORD'),
  ssl_enabled: z.boolean().optional().describe('Connect with TLS, checking host names'),
  ssl_ca_cert: someText.optional().describe('Certificate authority to trust: a PEM file, or PEM text'),
  ssl_client_cert: someText.optional().describe("The client's certificate, as a PEM file or text"),
  ssl_client_key: someText.optional().describe('Its private key'),
  server: choice(['cassandra', 'keyspaces', 'astra']).optional().describe('Whose limits apply (default: detected)'),
  sigv4: z.boolean().optional().describe('Log in to Amazon Keyspaces with AWS credentials'),
  secure_bundle: someText.optional().describe("Astra's secure connect bundle, in place of a host"),
  token: someText.optional().describe("Astra's token; safer in the variable RINGFERRY_TOKEN"),
  local_dc: someText.optional().describe('Data centre to use (default: that of the first host)'),
  only_named_hosts: z
    .boolean()
    .optional()
    .describe('Talk only to the nodes in `host`, as behind NAT or a tunnel (default: when the others do not answer)'),
};

export const tableOptions = {
  connection: someText.optional().describe("One of a stack's named connections (default: the only one)"),
  keyspace: someText.describe('Keyspace of the table'),
  table: someText.describe('Table or materialized view'),
};

export const consistencyOption = (fallback: Consistency): z.ZodDefault<z.ZodType<Consistency, string>> =>
  choice(CONSISTENCY_LEVELS).default(fallback).describe('Consistency level');

export const columnConsistency = (
  nameMap.pipe(z.record(someText, choice(CONSISTENCY_LEVELS))) as z.ZodType<
    Record<string, Consistency>,
    z.input<typeof nameMap>
  >
)
  .optional()
  .describe(
    'Levels for single columns, as column=LEVEL pairs; a statement runs at one that satisfies all of its columns',
  );

export const runOptions = {
  max_workers: count(1, 10_000).optional().describe('Units at work at once (default: cores; 16 on a stack)'),
  max_rows_per_second: count(1, Number.MAX_SAFE_INTEGER).optional().describe('Ceiling for the whole job'),
  max_errors: count(0, Number.MAX_SAFE_INTEGER).default(0).describe('Bad rows to tolerate and list in rejects files'),
  state: someText.optional().describe(`Folder or S3 prefix for job state (default: ${DEFAULT_STATE})`),
  job_id: z
    .string()
    .regex(JOB_ID, 'use up to 64 letters, digits, "_" and "-"')
    .optional()
    .describe("The job's name (default: generated)"),
  stack: someText.optional().describe('Run on this deployed CloudFormation stack instead of this machine'),
};
