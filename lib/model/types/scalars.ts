import { boolean } from './boolean.ts';
import type { ScalarType } from './cql-type.ts';
import { decimal, varint } from './decimals.ts';
import { duration } from './duration.ts';
import { double, float } from './floats.ts';
import { inet } from './inet.ts';
import { bigint, int, smallint, tinyint } from './integers.ts';
import type { Scalar } from './scalar.ts';
import { ascii, blob, text } from './strings.ts';
import { date, time, timestamp } from './temporal.ts';
import { timeuuid, uuid } from './uuid.ts';

/** Every CQL type that holds no other. */
export const SCALARS: Record<ScalarType['kind'], Scalar> = {
  ascii,
  bigint,
  blob,
  boolean,
  counter: bigint,
  custom: blob,
  date,
  decimal,
  double,
  duration,
  float,
  inet,
  int,
  smallint,
  text,
  time,
  timestamp,
  timeuuid,
  tinyint,
  uuid,
  varint,
};
