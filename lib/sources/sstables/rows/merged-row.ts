// One row as all the files have it together. Its cells point into their windows, so it lasts until one of those moves.
import type { TableColumn } from '../../../model/table.ts';
import { type Compare, comparator } from '../../../model/types/compare.ts';
import { type CqlType, isMultiCell } from '../../../model/types/cql-type.ts';
import { type Cell, DELETED, NEVER, type RowSink } from './codec.ts';
import { Damage, Input, type Micros, NO_TIME } from './input.ts';
import { outlives, type TieBreak } from './reconcile.ts';

/** The slot of a column that the table has no longer. */
export const GONE = -1;

/** A cell of a collection, a UDT or a counter. */
export interface Element extends Cell {
  path: Buffer;
}

const NO_PATH = Buffer.alloc(0);
const NO_INPUT = new Input(NO_PATH);
const noCell = (): Cell => ({ time: NO_TIME, expiry: NEVER, ttl: 0, input: NO_INPUT, start: 0, length: 0 });

/** A column's slot is its place in the table. One more slot takes the cells of a column that CQL hides. */
export class MergedRow implements RowSink {
  /** By slot, the cell that wins. After `settle`, one that is not live has no time. */
  readonly cells: Cell[];
  /** By slot, for a column of many cells. After `settle` they are the live ones, in order. */
  readonly elements: (Element[] | undefined)[];
  private readonly slotsOfMany: number[];
  private readonly pathOrders: (Compare | undefined)[];
  private readonly columnDeletions: Micros[];
  private readonly liveness = noCell();
  private deletion: Micros = NO_TIME;
  private readonly winsTie: TieBreak;
  private readonly now: number;

  /** `now` is in seconds. */
  constructor(columns: readonly TableColumn[], winsTie: TieBreak, now: number) {
    this.cells = Array.from({ length: columns.length + 1 }, noCell);
    this.elements = [...columns.map(({ type }) => (hasManyCells(type) ? [] : undefined)), undefined];
    this.slotsOfMany = [...columns.keys()].filter((slot) => this.elements[slot]);
    this.pathOrders = columns.map(({ type }) => (isMultiCell(type) ? pathOrder(type) : undefined));
    this.columnDeletions = columns.map(() => NO_TIME);
    this.winsTie = winsTie;
    this.now = now;
  }

  clear(): void {
    const { cells } = this;
    this.liveness.time = NO_TIME;
    this.deletion = NO_TIME;
    for (let slot = 0; slot < cells.length; slot++) cells[slot].time = NO_TIME;
    for (const slot of this.slotsOfMany) {
      this.elements[slot] = [];
      this.columnDeletions[slot] = NO_TIME;
    }
  }

  addLiveness(liveness: Cell): void {
    if (!outlives(liveness, this.liveness)) return;
    this.liveness.time = liveness.time;
    this.liveness.expiry = liveness.expiry;
  }

  addDeletion(time: Micros): void {
    if (time > this.deletion) this.deletion = time;
  }

  addColumnDeletion(slot: number, time: Micros): void {
    if (slot !== GONE && time > this.columnDeletions[slot]) this.columnDeletions[slot] = time;
  }

  addCell(slot: number, cell: Cell): void {
    if (slot === GONE) return;
    if (this.elements[slot] !== undefined) {
      this.addElement(slot, NO_PATH, cell);
      return;
    }
    const kept = this.cells[slot];
    if (cell.time < kept.time || (cell.time === kept.time && !this.winsTie(cell, kept))) return;
    kept.time = cell.time;
    kept.expiry = cell.expiry;
    kept.ttl = cell.ttl;
    kept.input = cell.input;
    kept.start = cell.start;
    kept.length = cell.length;
  }

  addElement(slot: number, path: Buffer, { time, expiry, ttl, input, start, length }: Cell): void {
    if (slot !== GONE) this.elements[slot]?.push({ time, expiry, ttl, input, start, length, path });
  }

  /** Applies the row's own deletions, that of its partition or range, and the TTLs. Returns whether the row exists. */
  settle(outerDeletion: Micros): boolean {
    const { cells, liveness, now } = this;
    const deletion = outerDeletion > this.deletion ? outerDeletion : this.deletion;
    let exists = liveness.time > deletion && liveness.expiry > now;
    for (let slot = 0; slot < cells.length; slot++) {
      const cell = cells[slot];
      if (cell.time > deletion && cell.expiry > now) exists = true;
      else cell.time = NO_TIME;
    }
    for (const slot of this.slotsOfMany) {
      const live = this.liveElements(slot, deletion);
      this.elements[slot] = live;
      exists ||= live.length > 0;
    }
    return exists;
  }

  private liveElements(slot: number, rowDeletion: Micros): Element[] {
    const own = this.columnDeletions[slot];
    const deletion = own > rowDeletion ? own : rowDeletion;
    const elements = (this.elements[slot] ?? []).filter(({ time }) => time > deletion);
    const order = this.pathOrders[slot];
    if (!order) return liveShards(elements);

    elements.sort((a, b) => order(a.path, b.path));
    const winners: Element[] = [];
    for (const element of elements) {
      const last = winners.at(-1);
      if (!last || order(last.path, element.path) !== 0) winners.push(element);
      else if (element.time > last.time || (element.time === last.time && this.winsTie(element, last)))
        winners[winners.length - 1] = element;
    }
    return winners.filter(({ expiry }) => expiry > this.now);
  }
}

export function hasManyCells(type: CqlType): boolean {
  return isMultiCell(type) || type.kind === 'counter';
}

/** A counter's tombstone wins over every count, whatever their times. */
function liveShards(cells: Element[]): Element[] {
  if (cells.some(({ expiry }) => expiry === DELETED)) return [];
  if (cells.some(({ length }) => length === 0)) throw new Damage('a counter has no shards');
  return cells;
}

/** A list's elements are named by time-based UUIDs, and a UDT's fields by their places. */
function pathOrder(type: CqlType): Compare {
  if (type.kind === 'set') return comparator(type.element);
  if (type.kind === 'map') return comparator(type.key);
  return comparator({ kind: type.kind === 'list' ? 'timeuuid' : 'smallint' });
}
