// Which of two versions of a cell the server keeps.
import { type Cell, DELETED, NEVER } from './codec.ts';

/** Whether `a` wins over `b`, which was written with the same time. */
export type TieBreak = (a: Cell, b: Cell) => boolean;

/** A tombstone, then an expiring cell, the later expiry, the lower TTL, the greater bytes. */
export const breakTie: TieBreak = (a, b) => {
  if (a.expiry === DELETED || b.expiry === DELETED) return b.expiry !== DELETED;
  if ((a.expiry === NEVER) !== (b.expiry === NEVER)) return b.expiry === NEVER;
  if (a.expiry !== b.expiry) return a.expiry > b.expiry;
  if (a.ttl !== b.ttl) return a.ttl < b.ttl;
  return compareValues(a, b, 0) > 0;
};

/** In Cassandra 3: a cell that is dead by now, then the greater bytes taken as signed, then the later expiry. */
export function oldTieBreak(now: number): TieBreak {
  return (a, b) => {
    if (a.expiry > now !== b.expiry > now) return b.expiry > now;
    return (compareValues(a, b, 0x80) || Number(a.expiry > b.expiry)) > 0;
  };
}

function compareValues(a: Cell, b: Cell, signBit: number): number {
  for (let i = 0; i < a.length && i < b.length; i++) {
    const order = (a.input.bytes[a.start + i] ^ signBit) - (b.input.bytes[b.start + i] ^ signBit);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

/** Whether one mark that a row exists wins over another. */
export function outlives(a: Cell, b: Cell): boolean {
  if (a.time !== b.time) return a.time > b.time;
  if ((a.expiry === NEVER) !== (b.expiry === NEVER)) return b.expiry === NEVER;
  return a.expiry > b.expiry;
}
