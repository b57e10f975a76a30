// An option is declared once, with its facts beside it. Every list of options derives from those.
import type * as z from 'zod';

/** Options by their names. */
export type Options = Record<string, z.ZodType>;

/** What some options hold once they have been checked. */
export type Values<Shape extends Options> = z.output<z.ZodObject<Shape>>;

export interface OptionFacts {
  /** Its heading in `--help`. */
  group: string;
  /** Plans and manifests keep it as it was given. Without this it is never stored. */
  stored?: boolean;
  /** No message repeats it. Of a `key` a path is stored, and of a `certificate` also the public part of PEM text. */
  secret?: 'text' | 'key' | 'certificate';
  /** It is no secret, but one may be typed into it, so no message repeats it. */
  mayHoldSecret?: boolean;
  /** It names a place that the job reads or writes. */
  location?: 'read' | 'write';
  /** A resume may change it. */
  resumable?: boolean;
  /** It is for one machine. A stack has a setting of its `own` or `triggers` in its place, or leaves it `unused`. */
  local?: 'own' | 'triggers' | 'unused';
  /** What a flag that is given twice means. By default the last one counts. */
  repeated?: 'list' | 'names' | 'pairs' | { advice: string };
  /** It says how a job runs and not what becomes of a file, so a checkpoint tries no file again for a change in it. */
  ofRun?: boolean;
  /** It is about this very input, so the request that loads the rejects leaves it out. */
  ofInput?: boolean;
}

type Declare = <Schema extends z.ZodType>(schema: Schema, help: string, facts?: Partial<OptionFacts>) => Schema;

const FACTS = new WeakMap<z.ZodType, OptionFacts>();

/** A function that declares the options of one group, which share some facts. */
export function optionGroup(group: string, shared: Partial<OptionFacts> = {}): Declare {
  return (schema, help, own) => {
    const option = schema.describe(help);
    FACTS.set(option, { group, ...shared, ...own });
    return option;
  };
}

/** Nothing holds for a name that is no option. */
export function factsOf(options: Options, name: string): Partial<OptionFacts> {
  return FACTS.get(options[name]) ?? {};
}

/** The names of the options whose facts pass a test. */
export function namesWith(options: Options, test: (facts: Partial<OptionFacts>) => unknown): string[] {
  return Object.keys(options).filter((name) => test(factsOf(options, name)));
}

export function pick<R extends object>(record: R, names: readonly string[]): R {
  return Object.fromEntries(Object.entries(record).filter(([name]) => names.includes(name))) as R;
}

export function omit<R extends object>(record: R, names: readonly string[]): R {
  return Object.fromEntries(Object.entries(record).filter(([name]) => !names.includes(name))) as R;
}

/** Those of some names that a request gives a value. */
export function givenNames(request: object, names: readonly string[]): string[] {
  return names.filter((name) => (request as Record<string, unknown>)[name] !== undefined);
}
