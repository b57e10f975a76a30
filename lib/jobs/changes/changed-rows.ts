import { type Cells, copyCell, indexCells } from '../../model/cells.ts';
import { ByteSink } from '../../model/types/bytes.ts';
import type { Commit } from './feed.ts';
import type { ChangesDetails } from './plan.ts';

const COUNTED = { insert: 'inserted', update: 'updated', delete: 'deleted' } as const;

/** Gathers changed rows, laid out as the output's schema. */
export class ChangedRows {
  readonly counts: Commit['counts'];
  private readonly out = new ByteSink();
  private readonly batch: number;
  private readonly columns: number;
  private rows = 0;

  constructor({ schema, batch }: ChangesDetails, counts = { inserted: 0, updated: 0, deleted: 0 }) {
    this.batch = batch;
    this.columns = schema.columns.length;
    this.counts = { ...counts };
  }

  get bytes(): number {
    return this.out.length;
  }

  /** `sources` says which cell each column of the table comes from, with -1 for null. */
  add(type: keyof typeof COUNTED, cells: Cells, row: number, sources: readonly number[]): void {
    for (const cell of sources) {
      if (cell < 0) this.out.int32(-1);
      else copyCell(cells, row, cell, this.out);
    }
    this.out.int32(type.length);
    this.out.text(type);
    this.out.int32(8);
    this.out.safeInt64(this.batch);
    this.rows++;
    this.counts[COUNTED[type]]++;
  }

  /** The rows so far. They last until the next is added. */
  take(): Cells {
    const cells = indexCells({ bytes: this.out.written(), rows: this.rows, columns: this.columns });
    this.rows = 0;
    this.out.length = 0;
    return cells;
  }
}
