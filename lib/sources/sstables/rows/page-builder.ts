import { noteGarbage } from '../../../base/memory.ts';
import { EXPORTED_AT } from '../../../model/added-columns.ts';
import type { Cells } from '../../../model/cells.ts';
import { splitKey } from '../../../model/ring/hash.ts';
import { partitionKey, type Table, type TableColumn } from '../../../model/table.ts';
import { ByteSink } from '../../../model/types/bytes.ts';
import { type CqlType, quoteName } from '../../../model/types/cql-type.ts';
import type { RowDecoder } from './codec.ts';
import { Damage, Input } from './input.ts';
import type { MergedRow } from './merged-row.ts';
import { type Aspect, writeBytes, writeCell, writeElements } from './write-cells.ts';

const PAGE_BYTES = 2 ** 19;
/** A page also ends after this many partitions, rows and tombstones, so that a step can stop among deleted data. */
const PAGE_ITEMS = 50_000;

interface Selector {
  from: TableColumn['kind'];
  slot: number;
  type: CqlType;
  aspect: Aspect;
  /** For a cell that a whole partition shares, where that is kept. */
  start: number;
  length: number;
}

/** Lays merged rows out as a page of a CQL result. */
export class PageBuilder {
  /** Whoever reads an item counts it here. */
  items = 0;
  private readonly selectors: Selector[];
  private readonly keyCells: number;
  private readonly maxRows: number;
  private readonly now: number;
  private readonly shared = new ByteSink();
  private sharedInput = new Input(this.shared.bytes);
  private out = new ByteSink(PAGE_BYTES + 2 ** 12);
  private starts = new Int32Array(2 ** 10);
  private rows = 0;

  /** `now` is in seconds. */
  constructor(table: Table, selected: readonly string[], maxRows: number, now: number) {
    const known = selectorsOf(table);
    this.selectors = selected.map((text) => {
      const selector = known.get(text.replace(` AS ${quoteName(EXPORTED_AT)}`, ''));
      if (!selector) throw new Error(`A backup cannot select ${text}.`);
      return { ...selector };
    });
    this.keyCells = partitionKey(table).length;
    this.maxRows = maxRows;
    this.now = now;
  }

  get isFull(): boolean {
    return this.out.length >= PAGE_BYTES || this.rows >= this.maxRows || this.items >= PAGE_ITEMS;
  }

  /** Keeps what the rows of a partition share, since the files move on. */
  beginPartition(key: Buffer, statics: MergedRow): void {
    const { shared } = this;
    const parts = splitKey(key, this.keyCells);
    if (!parts) throw new Damage("a partition key does not have the columns of the table's");
    shared.length = 0;
    for (const selector of this.selectors) {
      const at = shared.length;
      if (selector.from === 'static') {
        this.writeColumn(selector, statics, shared);
      } else if (selector.from === 'partition_key') {
        shared.int32(parts[selector.slot].length);
        shared.copy(parts[selector.slot]);
      } else continue;
      selector.start = at + 4;
      selector.length = shared.view.getInt32(at);
    }
    if (this.sharedInput.bytes !== shared.bytes) this.sharedInput = new Input(shared.bytes);
  }

  /** Without a row, adds the one that stands for a partition that has only static values. */
  addRow(head?: RowDecoder, row?: MergedRow): void {
    const { out, selectors } = this;
    const first = this.rows * selectors.length;
    if (first + selectors.length > this.starts.length) this.grow();
    const { starts } = this;
    for (let i = 0; i < selectors.length; i++) {
      const selector = selectors[i];
      starts[first + i] = out.length + 4;
      if (selector.from === 'regular' && row) {
        this.writeColumn(selector, row, out);
      } else if (selector.from === 'clustering' && head) {
        const place = selector.slot - this.keyCells;
        writeBytes(head.input, head.starts[place], head.lengths[place], out);
      } else {
        writeBytes(this.sharedInput, selector.start, selector.length, out);
      }
    }
    this.rows++;
  }

  take(): Cells {
    const { out, rows } = this;
    const columns = this.selectors.length;
    const cells = { bytes: out.written(), rows, columns, starts: this.starts.slice(0, rows * columns) };
    this.out = new ByteSink(Math.min(2 * out.length, PAGE_BYTES) + 2 ** 12);
    this.rows = 0;
    this.items = 0;
    noteGarbage(out.length);
    return cells;
  }

  private writeColumn({ slot, type, aspect }: Selector, row: MergedRow, out: ByteSink): void {
    const elements = row.elements[slot];
    if (elements === undefined) writeCell(row.cells[slot], aspect, this.now, out);
    else writeElements(elements, type, aspect, this.now, out);
  }

  private grow(): void {
    const larger = new Int32Array(2 * (this.starts.length + this.selectors.length));
    larger.set(this.starts);
    this.starts = larger;
  }
}

/** All that can be selected, by its CQL. */
function selectorsOf({ columns }: Table): Map<string, Selector> {
  const selectors = new Map<string, Selector>();
  for (const [slot, { name, kind, type }] of columns.entries()) {
    const selector = { from: kind, slot, type, start: 0, length: -1 };
    selectors.set(quoteName(name), { ...selector, aspect: 'value' });
    for (const aspect of ['writetime', 'ttl'] as const)
      selectors.set(`${aspect}(${quoteName(name)})`, { ...selector, aspect });
  }
  return selectors;
}
