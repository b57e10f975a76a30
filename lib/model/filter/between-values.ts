// A value may lie between two that a column can hold, as 2.5 does for an int, and noon for a date.
import { NANOS_PER_DAY } from '../types/arrow-values.ts';
import { formatDay } from '../types/calendar.ts';
import type { CqlType } from '../types/cql-type.ts';
import { digitsOf } from '../types/number-text.ts';
import { parseInstant } from '../types/temporal.ts';
import { BadValue } from '../types/value.ts';
import type { Comparison, Condition, Value } from './condition.ts';

const WHOLE_KINDS = ['tinyint', 'smallint', 'int', 'bigint', 'varint', 'counter'];
const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?$/i;

/** The largest value of the column that is not above the given one. */
interface Floor {
  value: Value;
  isEqual: boolean;
}

/** The same comparison in values that the column can hold, or `undefined` if it has no others. */
export function withHeldValues(comparison: Comparison, type: CqlType): Condition | undefined {
  const { op, values, ...subject } = comparison;
  if (subject.function === 'writetime' || op.startsWith('contains')) return undefined;
  const floors = values.map((value) => floorOf(value, type));
  const found = floors.find((floor) => floor !== undefined);
  if (!found) return undefined;

  const equal = values.flatMap((value, index) =>
    floors[index]?.isEqual === false ? [] : (floors[index]?.value ?? value),
  );
  if (equal.length > 0) return { ...comparison, values: equal };
  const above: Condition = { ...subject, op: '>', values: [found.value] };
  if (op[0] === '>') return above;
  if (op[0] === '<') return { not: above };
  // This is false for any value and unknown for null, as the equality is.
  const never: Condition = { and: [above, { not: above }] };
  return op === '!=' ? { not: never } : never;
}

function floorOf(value: Value, { kind }: CqlType): Floor | undefined {
  if (value.kind === 'word' && WHOLE_KINDS.includes(kind) && NUMBER.test(value.text)) {
    const { unscaled, scale } = digitsOf(value.text);
    if (scale <= 0) return undefined;
    const { whole, isEqual } = divide(unscaled, 10n ** BigInt(scale));
    return { value: { kind: 'word', text: String(whole) }, isEqual };
  }
  if (value.kind !== 'string' || value.prefix !== 'TIMESTAMP' || kind !== 'date') return undefined;
  try {
    const { whole, isEqual } = divide(parseInstant(value.text, {}), NANOS_PER_DAY);
    return { value: { kind: 'string', text: formatDay(Number(whole)) }, isEqual };
  } catch (error) {
    if (error instanceof BadValue) return undefined;
    throw error;
  }
}

function divide(number: bigint, divisor: bigint): { whole: bigint; isEqual: boolean } {
  const rest = number % divisor;
  return { whole: number / divisor - (rest < 0n ? 1n : 0n), isEqual: rest === 0n };
}
