// MongoDB's Extended JSON wraps a value that JSON lacks in an object of one field, such as {"$oid": "…"}.
import { formatInstant } from './calendar.ts';
import type { ScalarType } from './cql-type.ts';
import { type Literal, literalText } from './literal.ts';

const NUMBERS = ['$numberInt', '$numberLong', '$numberDouble', '$numberDecimal'];

/** The value inside such a wrapper, or `undefined` if the literal is none. */
export function unwrapExtended(literal: Literal, type: ScalarType): Literal | undefined {
  if (literal.kind !== 'map' || literal.keys.length !== 1) return undefined;
  const name = literalText(literal.keys[0]);
  const [value] = literal.values;
  if (name === '$date') return dateIn(unwrapExtended(value, type) ?? value);
  if (name === '$binary') return bytesIn(value, type);
  if (value.kind !== 'string') return undefined;
  if (NUMBERS.includes(name)) return { kind: 'word', text: value.text };
  return name === '$oid' || name === '$uuid' ? value : undefined;
}

function dateIn(value: Literal): Literal | undefined {
  if (value.kind === 'string') return value;
  if (value.kind !== 'word' || !/^-?\d{1,19}$/.test(value.text)) return undefined;
  return { kind: 'string', text: `${formatInstant(BigInt(value.text) * 1_000_000n)}Z` };
}

function bytesIn(value: Literal, { kind }: ScalarType): Literal | undefined {
  if (value.kind !== 'map') return undefined;
  const field = (name: string): string | undefined => {
    const found = value.values[value.keys.findIndex((key) => literalText(key) === name)];
    return found && literalText(found);
  };
  const base64 = field('base64');
  const bytes = Buffer.from(base64 ?? '', 'base64');
  if (bytes.toString('base64') !== base64) return undefined;
  if (kind === 'blob') return { kind: 'string', text: `0x${bytes.toString('hex')}` };
  // Subtype 3 is also a UUID, in an order of bytes that depends on the driver.
  const isUuid = (kind === 'uuid' || kind === 'timeuuid') && Number(field('subType')) === 4;
  return isUuid ? { kind: 'string', text: bytes.toString('hex') } : undefined;
}
