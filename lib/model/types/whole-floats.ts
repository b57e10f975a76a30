import { type Data, type DataType, Precision, Type } from 'apache-arrow';
import type { ByteSink } from './bytes.ts';
import { BadValue } from './value.ts';

/** Arrow's floats as integers. Their shortest text would not do: that of 2^60 ends in 000. */
export function wholeFloat(
  from: DataType,
  write: (value: bigint, out: ByteSink) => void,
): ((data: Data, row: number, out: ByteSink) => void) | undefined {
  if (from.typeId !== Type.Float || Reflect.get(from, 'precision') === Precision.HALF) return undefined;
  return ({ values }, row, out) => {
    if (!Number.isInteger(values[row])) throw new BadValue('it is not a whole number');
    write(BigInt(values[row]), out);
  };
}
