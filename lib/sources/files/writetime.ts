import type { Spelling } from '../../model/types/spelling.ts';
import { parseInstant } from '../../model/types/temporal.ts';
import { BadValue } from '../../model/types/value.ts';

/** Microseconds since 1970. A bare number counts those, as Cassandra's `writetime()` does, unless `epoch_unit` is set. */
export function parseWritetime(text: string, spelling: Spelling): bigint {
  const nanos = parseInstant(text, { ...spelling, epoch_unit: spelling.epoch_unit ?? 'us' });
  const micros = nanos / 1000n;
  if (nanos % 1000n !== 0n && !spelling.allow_rounding)
    throw new BadValue('it is finer than a microsecond; see `allow_rounding`');
  if (micros > BigInt(Date.now() + 1) * 1000n)
    throw new BadValue('it is in the future, where it would hide every write until then');
  if (micros <= -(2n ** 63n)) throw new BadValue('it is too far from 1970');
  return micros;
}
