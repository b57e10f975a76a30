// pandas writes the marker -999 as -999.0 once its column has a gap. That must not be stored as a number.
import type { CellEncode } from '../../formats/source.ts';
import { type CqlType, isNested } from '../../model/types/cql-type.ts';
import { SCALARS } from '../../model/types/scalars.ts';
import type { Spelling } from '../../model/types/spelling.ts';
import { BadValue, NUMBERS } from '../../model/types/value.ts';

/** An encoder that refuses a number which equals a marker for null, and is spelled another way. */
export function refusingMarkers(
  encode: CellEncode,
  column: number,
  type: CqlType,
  { null_values = [] }: Spelling,
): CellEncode {
  const markers = null_values.filter((marker) => /^-?\d+(\.\d+)?$/.test(marker));
  if (markers.length === 0 || isNested(type) || SCALARS[type.kind].takes !== NUMBERS) return encode;
  const byValue = new Map(markers.map((marker) => [withoutZeros(marker), marker]));
  return (batch, row, out) => {
    const literal = batch.literal(column, row);
    const text = literal && 'text' in literal ? literal.text : '';
    const marker = markers.includes(text) ? undefined : byValue.get(withoutZeros(text));
    if (marker === undefined) return encode(batch, row, out);
    throw new BadValue(
      `it equals the marker ${marker}, spelled another way; if it means null, add it to \`null_value\``,
    );
  };
}

function withoutZeros(number: string): string {
  return number.includes('.') ? number.replace(/\.?0*$/, '') : number;
}
