// Requests in version 4 of the CQL native protocol, written directly so that values stay bytes all the way.
import type { Cells } from '../model/cells.ts';
import type { Writes } from '../model/row-layout.ts';
import { ByteSink, int32 } from '../model/types/bytes.ts';
import type { Consistency } from './servers.ts';

export const PROTOCOL_VERSION = 4;

const HEADER_BYTES = 9;
const OPCODE = { execute: 0x0a, batch: 0x0d };
const FLAG = { values: 0x01, pageSize: 0x04, pagingState: 0x08, serialConsistency: 0x10 };
export const CONSISTENCY_CODES: Record<Consistency, number> = {
  ONE: 1,
  TWO: 2,
  THREE: 3,
  QUORUM: 4,
  ALL: 5,
  LOCAL_QUORUM: 6,
  EACH_QUORUM: 7,
  LOCAL_ONE: 10,
};

const SERIAL = { anywhere: 8, local: 9 };
const UNLOGGED = 1;
const PREPARED = 1;

/** Frames are built here, so each lasts only until the next is made. */
const out = new ByteSink();

export interface ReadParameters {
  values: readonly (Buffer | null)[];
  consistency: Consistency;
  pageSize: number;
  pagingState?: Buffer;
}

function begin(opcode: number): void {
  out.length = 0;
  out.byte(PROTOCOL_VERSION);
  out.byte(0);
  out.int16(0);
  out.byte(opcode);
  out.int32(0);
}

function end(): Buffer {
  out.view.setInt32(HEADER_BYTES - 4, out.length - HEADER_BYTES);
  return out.written();
}

function value(bytes: Buffer | null): void {
  out.int32(bytes?.length ?? -1);
  if (bytes) out.copy(bytes);
}

function statementId(id: Buffer): void {
  out.int16(id.length);
  out.copy(id);
}

/** The frame that asks for one page of a prepared SELECT. */
export function readFrame(statement: Buffer, { values, consistency, pageSize, pagingState }: ReadParameters): Buffer {
  begin(OPCODE.execute);
  statementId(statement);
  out.int16(CONSISTENCY_CODES[consistency]);
  out.byte(FLAG.values | FLAG.pageSize | (pagingState ? FLAG.pagingState : 0));
  out.int16(values.length);
  values.forEach(value);
  out.int32(pageSize);
  if (pagingState) value(pagingState);
  return end();
}

/** A prepared write, and which cells of a row it binds, in order. */
export interface WriteStatement {
  cql: string;
  slots: readonly number[];
}

/** Cells that follow one another are copied together, lengths and all. */
function boundCells({ bytes, starts, columns }: Cells, row: number, slots: readonly number[]): void {
  out.int16(slots.length);
  for (let i = 0; i < slots.length; i++) {
    const from = starts[row * columns + slots[i]] - 4;
    while (i + 1 < slots.length && slots[i + 1] === slots[i] + 1) i++;
    const last = starts[row * columns + slots[i]];
    out.copy(bytes, from, last + Math.max(0, int32(bytes, last - 4)) - from);
  }
}

/** The frame that writes one row, or several as an unlogged batch. */
export function writeFrame(
  ids: readonly Buffer[],
  statements: readonly WriteStatement[],
  writes: Writes,
  rows: readonly number[],
  consistency: Consistency,
): Buffer {
  if (rows.length === 1) {
    begin(OPCODE.execute);
    statementId(ids[writes.kinds[rows[0]]]);
    out.int16(CONSISTENCY_CODES[consistency]);
    out.byte(FLAG.values | FLAG.serialConsistency);
    boundCells(writes, rows[0], statements[writes.kinds[rows[0]]].slots);
    out.int16(consistency.startsWith('LOCAL') ? SERIAL.local : SERIAL.anywhere);
    return end();
  }
  begin(OPCODE.batch);
  out.byte(UNLOGGED);
  out.int16(rows.length);
  for (const row of rows) {
    out.byte(PREPARED);
    statementId(ids[writes.kinds[row]]);
    boundCells(writes, row, statements[writes.kinds[row]].slots);
  }
  out.int16(CONSISTENCY_CODES[consistency]);
  out.byte(0);
  return end();
}
