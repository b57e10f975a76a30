// Parts of a nested value, as `address.city`, `attrs['k']` and `scores[0]` name them.
import { InvalidRequestError } from '../../base/errors.ts';
import { quoted, resolveName, suggest } from '../../base/names.ts';
import { comparator } from '../types/compare.ts';
import { type CqlType, isNested, type NestedType, quoteName, typeName } from '../types/cql-type.ts';
import { literalText } from '../types/literal.ts';
import { partsOf } from '../types/split.ts';
import { describeValue } from '../types/to-text.ts';
import type { Value } from './condition.ts';

type PickPart = (value: Buffer | null) => Buffer | null;

/** Checks the steps against a column's type, and gives them as a plan stores them. */
export function bindPath(
  column: { name: string; type: CqlType },
  steps: Value[],
  keyBytes: (key: Value, type: CqlType) => Buffer,
): string[] {
  const path: string[] = [];
  for (const step of steps) {
    const type = typeAt(column.type, path);
    const whole = `${quoteName(column.name)}${describePath(column.type, path)}`;
    if (!isNested(type) || step.kind === 'null')
      throw new InvalidRequestError(`${whole} is ${typeName(type)}, which has no part ${quoted(literalText(step))}.`);
    path.push(
      type.kind === 'map' ? keyBytes(step, type.key).toString('hex') : partName(whole, type, literalText(step)),
    );
  }
  return path;
}

function partName(whole: string, type: NestedType, text: string): string {
  if (!('fields' in type)) {
    if (/^\d{1,9}$/.test(text)) return text;
    throw new InvalidRequestError(`${whole} is ${typeName(type)}. Give an index, such as [0], or use CONTAINS.`);
  }
  const names = type.fields.map(({ name }) => name);
  const found = resolveName(text, names);
  if (found === undefined)
    throw new InvalidRequestError(`${whole} has no field ${quoted(text)}. ${suggest(text, names)}`);
  return found;
}

export function typeAt(whole: CqlType, path: readonly string[] = []): CqlType {
  return path.reduce((type, step) => partType(type as NestedType, step), whole);
}

function partType(type: NestedType, step: string): CqlType {
  if ('element' in type) return type.element;
  return type.kind === 'map' ? type.value : type.fields[type.fields.findIndex(({ name }) => name === step)].type;
}

/** A function that gives the part of a value, or null if it has none. */
export function partPicker(whole: CqlType, path: readonly string[]): PickPart {
  const picks = path.map((step, depth) => stepPicker(typeAt(whole, path.slice(0, depth)) as NestedType, step));
  return (value) => picks.reduce((part, pick) => (part?.length ? pick(part) : null), value);
}

function stepPicker(type: NestedType, step: string): (value: Buffer) => Buffer | null {
  const split = partsOf(type);
  if (type.kind !== 'map') {
    const index = 'fields' in type ? type.fields.findIndex(({ name }) => name === step) : Number(step);
    return (value) => split(value)[index] ?? null;
  }
  const key = Buffer.from(step, 'hex');
  const compare = comparator(type.key);
  return (value) => {
    const parts = split(value);
    const at = parts.findIndex((part, index) => index % 2 === 0 && part !== null && compare(part, key) === 0);
    return at < 0 ? null : parts[at + 1];
  };
}

export function describePath(whole: CqlType, path: readonly string[] = []): string {
  function describe(step: string, depth: number): string {
    const type = typeAt(whole, path.slice(0, depth));
    if (type.kind === 'map') return `[${describeValue(type.key, Buffer.from(step, 'hex'), 0, step.length / 2)}]`;
    return 'fields' in type ? `.${quoteName(step)}` : `[${step}]`;
  }
  return path.map(describe).join('');
}
