// `create_table` picks a type from the first rows of text. A later row may show that it was wrong, as 007 does for a number.
import type { CellEncode } from '../../formats/source.ts';
import type { CqlType } from '../../model/types/cql-type.ts';
import { isGuessable, isPlainlySpelled, type Told } from '../../model/types/guess-type.ts';
import { BadValue } from '../../model/types/value.ts';

/** An encoder that refuses what the type would not give back as it is spelled. */
export function refusingChanges(encode: CellEncode, column: number, { kind }: CqlType, told: Told): CellEncode {
  if (!isGuessable(kind)) return encode;
  return (batch, row, out) => {
    if (isPlainlySpelled(kind, batch.literal(column, row), told)) return encode(batch, row, out);
    throw new BadValue(
      'that type would not keep it as it is written; make the table yourself with text for this column, or drop `create_table` to convert it',
    );
  };
}
