// Durations as Python, pandas, DuckDB, PostgreSQL and Spark print them.
import { NANOS_IN } from './epoch.ts';

const CLOCK = String.raw`([+-]?)(\d{1,15}):([0-5]\d):([0-5]\d)(?:\.(\d{1,9}))?`;
const COUNT = String.raw`(-?\d{1,10})`;
const WORDS = new RegExp(`^(?:${COUNT} years? ?)?(?:${COUNT} mon(?:th)?s? ?)?(?:${COUNT} days?(,?) ?)?(?:${CLOCK})?$`);
const SPARK = new RegExp(String.raw`^INTERVAL '(-?)(\d{1,10}) ${CLOCK}' DAY TO SECOND$`);
/** pandas' ISO 8601 for a negative duration counts whole days back and the rest forward. */
const PANDAS_ISO = /^P(-\d{1,10})DT(\d\d?)H(\d\d?)M(\d\d?)(?:\.(\d{1,9}))?S$/;

function clockNanos([hours = '0', minutes = '0', seconds = '0', fraction = '']: string[]): bigint {
  const whole = BigInt(hours) * 3600n + BigInt(minutes) * 60n + BigInt(seconds);
  return whole * NANOS_IN.s + BigInt(fraction.padEnd(9, '0'));
}

/** Months, days and nanoseconds, or `undefined` for any other text. */
export function parseInterval(text: string): bigint[] | undefined {
  const spark = SPARK.exec(text);
  if (spark) return [0n, BigInt(spark[2]), clockNanos(spark.slice(4))].map((part) => (spark[1] ? -part : part));
  const iso = PANDAS_ISO.exec(text);
  if (iso) return [0n, 0n, BigInt(iso[1]) * NANOS_IN.d + clockNanos(iso.slice(2))];
  const words = text === '' ? null : WORDS.exec(text);
  if (!words) return undefined;
  const [, years = '0', months = '0', days = '0', comma, sign] = words;
  const nanos = (sign === '-' ? -1n : 1n) * clockNanos(words.slice(6));
  // So do Python and pandas in words, and their days are all 24 hours long.
  const countsBack = days.startsWith('-') && (comma === ',' || sign === '+') && years === '0' && months === '0';
  if (countsBack && nanos > 0n) return [0n, 0n, BigInt(days) * NANOS_IN.d + nanos];
  return [BigInt(years) * 12n + BigInt(months), BigInt(days), nanos];
}
