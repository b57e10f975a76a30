// A merged row's cells, as CQL would return them.
import type { ByteSink } from '../../../model/types/bytes.ts';
import type { CqlType } from '../../../model/types/cql-type.ts';
import { type Cell, NEVER } from './codec.ts';
import { counterTotal } from './counters.ts';
import { Damage, type Input, NO_TIME } from './input.ts';
import type { Element } from './merged-row.ts';

/** What of a cell is selected. */
export type Aspect = 'value' | 'writetime' | 'ttl';

const NULL = -1;
/** Above this length the runtime copies faster than a loop. */
const SHORT_BYTES = 96;

/** A short value is copied four bytes at a time. Windows and sinks have room for what that overshoots. */
export function writeBytes(input: Input, start: number, length: number, out: ByteSink): void {
  const at = out.take(length < 0 ? 4 : 4 + length) + 4;
  const { view } = out;
  view.setInt32(at - 4, length);
  if (length > SHORT_BYTES) input.bytes.copy(out.bytes, at, start, start + length);
  else for (let i = 0; i < length; i += 4) view.setInt32(at + i, input.view.getInt32(start + i, true), true);
}

/** `now` is in seconds. */
export function writeCell(cell: Cell | undefined, aspect: Aspect, now: number, out: ByteSink): void {
  if (cell === undefined || cell.time === NO_TIME || (aspect === 'ttl' && cell.expiry === NEVER)) {
    out.int32(NULL);
  } else if (aspect === 'value') {
    writeBytes(cell.input, cell.start, cell.length, out);
  } else if (aspect === 'ttl') {
    out.int32(4);
    out.int32(cell.expiry - now);
  } else {
    out.int32(8);
    if (typeof cell.time === 'number') out.safeInt64(cell.time);
    else out.int64(cell.time);
  }
}

/** For a column of many cells, the write times and the TTLs are lists. */
export function writeElements(elements: Element[], type: CqlType, aspect: Aspect, now: number, out: ByteSink): void {
  const opened = out.openValue();
  if (elements.length === 0) {
    out.closeValue(opened, false);
    return;
  }
  if (type.kind === 'counter') {
    out.int64(counterTotal(elements));
  } else if (type.kind === 'udt') {
    if (aspect !== 'value') out.int32(type.fields.length);
    for (const field of byField(elements, type.fields.length)) writeCell(field, aspect, now, out);
  } else {
    writeCollection(elements, type.kind, aspect, now, out);
  }
  out.closeValue(opened, true);
}

function writeCollection(elements: Element[], kind: string, aspect: Aspect, now: number, out: ByteSink): void {
  out.int32(elements.length);
  for (const element of elements) {
    if (aspect === 'value' && kind !== 'list') {
      out.int32(element.path.length);
      out.copy(element.path);
    }
    if (aspect !== 'value' || kind !== 'set') writeCell(element, aspect, now, out);
  }
}

function byField(elements: Element[], count: number): (Element | undefined)[] {
  const fields = new Array<Element | undefined>(count).fill(undefined);
  for (const element of elements) {
    const place = element.path.length === 2 ? element.path.readUInt16BE() : count;
    if (place >= count) throw new Damage("a value has a field that its type in the backup's schema lacks");
    fields[place] = element;
  }
  return fields;
}
