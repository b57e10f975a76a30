import { BadValue } from './value.ts';

// `Date` stops at year 275760 and Cassandra does not. The Gregorian calendar repeats every 400 years,
// so a far day is moved by whole cycles into the range that `Date` handles.
const CYCLE_DAYS = 146_097;
const CYCLE_YEARS = 400;

export const MILLIS_PER_DAY = 86_400_000;

/** Pads a number with leading zeros. */
function pad(value: number, width: number): string {
  return String(value).padStart(width, '0');
}

/** The ISO 8601 date of a day counted from 1970-01-01. Years outside 0000-9999 carry a sign. */
export function formatDay(days: number): string {
  const cycles = Math.floor(days / CYCLE_DAYS);
  const near = new Date((days - cycles * CYCLE_DAYS) * MILLIS_PER_DAY);
  const year = near.getUTCFullYear() + cycles * CYCLE_YEARS;
  const sign = year < 0 ? '-' : year > 9999 ? '+' : '';
  return `${sign}${pad(Math.abs(year), 4)}-${pad(near.getUTCMonth() + 1, 2)}-${pad(near.getUTCDate(), 2)}`;
}

/** The day, counted from 1970-01-01, of a date. Throws `BadValue` if the calendar has no such date. */
export function dayOf(year: number, month: number, day: number): number {
  const cycles = Math.floor((year - 2000) / CYCLE_YEARS);
  const near = year - cycles * CYCLE_YEARS;
  const millis = Date.UTC(near, month - 1, day);
  if (month < 1 || month > 12 || day < 1 || (day > 28 && millis >= Date.UTC(near, month, 1))) {
    throw new BadValue('the calendar has no such date');
  }
  return millis / MILLIS_PER_DAY + cycles * CYCLE_DAYS;
}

/** 1582-10-15, the first day of the Gregorian calendar. */
const GREGORIAN_START = -141_427;
/** 1 March of year 0 in the Julian calendar. */
const JULIAN_EPOCH = -719_470;

/** The day whose Gregorian date reads as the given day's date did in the calendar then in use. */
export function fromJulianCalendar(days: number): number {
  if (days >= GREGORIAN_START) return days;
  // Counting years from March puts the leap day last.
  const year = Math.floor((4 * (days - JULIAN_EPOCH) + 3) / 1461);
  return dayOf(year, 3, 1) + days - JULIAN_EPOCH - Math.floor((1461 * year) / 4);
}

/** `hh:mm:ss.fffffffff` for a time of day. */
export function formatNanosOfDay(nanos: number): string {
  if (nanos < 0 || nanos >= MILLIS_PER_DAY * 1e6) throw new BadValue('it is not within a day');
  const seconds = Math.floor(nanos / 1e9);
  const clock = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60].map((part) => pad(part, 2));
  return `${clock.join(':')}.${pad(nanos % 1e9, 9)}`;
}

/** ISO 8601 without a zone for nanoseconds since 1970, with three, six or nine decimals as needed. */
export function formatInstant(nanos: bigint): string {
  const nanosADay = BigInt(MILLIS_PER_DAY * 1e6);
  const ofDay = ((nanos % nanosADay) + nanosADay) % nanosADay;
  return `${formatDay(Number((nanos - ofDay) / nanosADay))}T${formatNanosOfDay(Number(ofDay)).replace(/(000){1,2}$/, '')}`;
}
