// A mutation has an update for each of some tables, all with one partition key. Only keys are taken from it.
import { splitKey } from '../../model/ring/hash.ts';
import { partitionKey, type Table } from '../../model/table.ts';
import { type CqlType, isMultiCell } from '../../model/types/cql-type.ts';
import { packedWidth } from '../../model/types/split.ts';
import { RowDecoder, type RowSink, readBases, type StoredColumn } from '../sstables/rows/codec.ts';
import { Damage, Input, NO_TIME } from '../sstables/rows/input.ts';
import type { ChangedPartition, StoredBound } from './shipped.ts';

const ID_BYTES = 16;
const FLAG = { empty: 0x01, deletion: 0x04, staticRow: 0x08, rowCount: 0x10 };

export interface Update {
  /** Of its table, in hexadecimal. */
  id: string;
  /** Its bytes from the key on, and perhaps those of later updates. */
  bytes: Buffer;
  /** Set if no other follows. */
  isAlone: boolean;
}

/**
 * An update does not say how long it is, so passing over one would take its table's schema. But each starts with its
 * table's id and the same key, so they are found by that key. A value may look like one, which only has a row read again.
 */
export function updatesIn(mutation: Buffer): Update[] {
  const input = new Input(mutation);
  const isAlone = input.vint() === 1;
  const first = input.skip(ID_BYTES) + ID_BYTES;
  input.vintBytes();
  const key = mutation.subarray(first, input.at);
  const updates: Update[] = [];
  for (let at = first; at >= 0; at = isAlone ? -1 : mutation.indexOf(key, at + 1))
    updates.push({ id: mutation.toString('hex', at - ID_BYTES, at), bytes: mutation.subarray(at), isAlone });
  return updates;
}

const nothing = (): void => {};
const NO_SINK: RowSink = {
  addLiveness: nothing,
  addDeletion: nothing,
  addColumnDeletion: nothing,
  addCell: nothing,
  addElement: nothing,
};

const widthOf = (type: CqlType): number | undefined => (type.kind === 'counter' ? undefined : packedWidth(type));

/** Reads the updates of one table. */
export class UpdateReader {
  /** How many it could not read, and so took for changes to their whole partitions. */
  unread = 0;
  private readonly table: Table;
  private readonly keyCells: number;
  private readonly clusteringWidths: (number | undefined)[];
  private readonly columns: Map<string, StoredColumn>;

  constructor(table: Table) {
    const stored = (type: CqlType): StoredColumn => ({
      width: widthOf(type),
      isMultiCell: isMultiCell(type),
      slot: 0,
      droppedAt: NO_TIME,
    });
    this.table = table;
    this.keyCells = partitionKey(table).length;
    this.clusteringWidths = table.columns.filter(({ kind }) => kind === 'clustering').map(({ type }) => widthOf(type));
    this.columns = new Map(table.columns.map(({ name, type }) => [name, stored(type)]));
  }

  /** Throws `Damage` if not even the key can be read. */
  read({ bytes, isAlone }: Update): ChangedPartition {
    const input = new Input(bytes);
    const key = splitKey(input.vintBytes(), this.keyCells)?.map((part) => part.toString('hex'));
    if (!key) throw new Damage(`a key is not one of ${this.table.name}`);
    if (this.clusteringWidths.length === 0) return { key, whole: true };
    try {
      const changed = this.readBody(input, { key });
      if (isAlone && !changed.whole && input.at !== input.end) throw new Damage('it is longer than its rows');
      return changed;
    } catch (error) {
      if (!(error instanceof Damage)) throw error;
      this.unread++;
      return { key, whole: true };
    }
  }

  private readBody(input: Input, changed: ChangedPartition): ChangedPartition {
    const flags = input.byte();
    if (flags & FLAG.empty) return changed;
    if (flags & FLAG.deletion) return { ...changed, whole: true };
    const decoder = new RowDecoder(input, readBases(input), this.clusteringWidths);
    const statics = flags & FLAG.staticRow ? this.readColumns(input) : undefined;
    const regulars = this.readColumns(input);
    if (statics) {
      decoder.readHead();
      decoder.readRow(statics, NO_SINK);
      changed.statics = true;
    }
    if (flags & FLAG.rowCount) input.vint();
    return { ...changed, ...readItems(decoder, regulars) };
  }

  private readColumns(input: Input): StoredColumn[] {
    const columns: StoredColumn[] = [];
    for (let left = input.vint(); left > 0; left--) {
      // COMPACT STORAGE may have a column that CQL hides, whose values are empty.
      const hidden = this.table.is_compact && { width: 0, isMultiCell: false, slot: 0, droppedAt: NO_TIME };
      const column = this.columns.get(input.vintBytes().toString()) ?? hidden;
      if (!column) throw new Damage('it has a column that the table does not');
      columns.push(column);
    }
    return columns;
  }
}

function readItems(decoder: RowDecoder, columns: StoredColumn[]): Pick<ChangedPartition, 'rows' | 'ranges'> {
  const rows: string[][] = [];
  const ranges: [StoredBound, StoredBound][] = [];
  let start: StoredBound | undefined;
  for (decoder.readHead(); decoder.kind !== 'end'; decoder.readHead()) {
    const values = clusteringOf(decoder);
    if (decoder.kind === 'row') {
      rows.push(values);
      decoder.readRow(columns, NO_SINK);
      continue;
    }
    if (decoder.kind === 'static' || decoder.closes !== (start !== undefined))
      throw new Damage('its items are out of order');
    const bound: StoredBound = { values, side: decoder.side < 0 ? -1 : 1 };
    if (start) ranges.push([start, bound]);
    start = decoder.opens ? bound : undefined;
    decoder.readMarker();
  }
  if (start) throw new Damage('a deleted range has no end');
  return { rows, ranges };
}

/** With COMPACT STORAGE a row's key may end early. */
function clusteringOf({ input, size, starts, lengths }: RowDecoder): string[] {
  const values: string[] = [];
  for (let i = 0; i < size && lengths[i] >= 0; i++)
    values.push(input.bytes.toString('hex', starts[i], starts[i] + lengths[i]));
  return values;
}
