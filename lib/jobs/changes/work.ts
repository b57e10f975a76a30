import { mustStop, type Runtime, type Step, type Task } from '../../engine/contract.ts';
import { type Cells, cellAt, indexCells } from '../../model/cells.ts';
import { keyOrder, Merge } from '../../model/merge.ts';
import { tokenOf as hashKey } from '../../model/ring/hash.ts';
import { loadRange } from '../../model/ring/token-range.ts';
import { keyOf } from '../../model/row-layout.ts';
import { partitionKey, primaryKey } from '../../model/table.ts';
import { ByteSink } from '../../model/types/bytes.ts';
import { cellsOf } from '../../sources/query.ts';
import { openStore } from '../../storage/location.ts';
import { type ClosedFile, PendingFile } from '../../storage/pending-file.ts';
import { fileNames } from '../export/file-names.ts';
import { StepFiles } from '../export/step-files.ts';
import type { ExportResult } from '../export/work.ts';
import { runMerge } from '../run-merge.ts';
import { scanPages } from '../scan.ts';
import { batchName } from './batch-name.ts';
import type { Commit } from './feed.ts';
import type { ChangesDetails, ChangesPlan, ChangesUnit } from './plan.ts';
import {
  copyCell,
  readState,
  rowDigester,
  type StateCursor,
  type StateRows,
  StateWriter,
  type TokenOf,
} from './row-state.ts';

export interface ChangesResult extends ExportResult {
  state?: ClosedFile;
  /** The first remembered row that has not been compared. */
  stored?: StateCursor;
  /** In hexadecimal, the last partition whose static values are accounted for. */
  partition?: string;
  counts: Commit['counts'];
}

const STATE_BYTES = 512 * 2 ** 20;
const COUNTED = { insert: 'inserted', update: 'updated', delete: 'deleted' } as const;

/** Gathers changed rows, laid out as the output's schema. */
class ChangedRows {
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

/** Compares a range of the table with what the last batch remembered, writing the changes and the new state. */
export async function workChanges(
  task: Task<ChangesPlan, ChangesUnit, ChangesResult>,
  runtime: Runtime,
): Promise<Step<ChangesResult>> {
  const { plan, unit, previous } = task;
  const { request, details } = plan;
  const { table, query, schema } = details;
  const output = await openStore(request.output);
  const names = fileNames(plan, task.index, task.sequence, `batch-${batchName(details.batch)}`);
  const files = new StepFiles(output, names, details, {
    request,
    allowed: request.max_errors - (previous?.rejected ?? 0),
  });
  const stateFile = new PendingFile(output, `_state/${batchName(details.batch)}-${names.stem}.bin`);

  const keyCells = cellsOf(query, primaryKey(table));
  const partitionCells = [...partitionKey(table).keys()];
  const own = schema.columns.filter((column) => !column.added);
  const whole = [...own.keys()];
  const keyOnly = whole.map((cell) => keyCells.indexOf(cell));
  const partitionOnly = keyOnly.map((cell) => (cell < partitionCells.length ? cell : -1));
  const hasStatics = table.columns.some(
    ({ name, kind }) => kind === 'static' && own.some((column) => column.name === name),
  );
  const partitionAt = (cells: Cells, row: number, of: readonly number[]): string =>
    partitionCells.map((i) => cellAt(cells, row, of[i])?.toString('hex')).join();

  const tokenOf: TokenOf = (cells, row) => hashKey(table.partitioner, keyOf(cells, row, partitionCells.length));
  const digestOf = await rowDigester(
    own.flatMap(({ name, in_primary_key }, cell) => (in_primary_key ? [] : { name, cell })),
  );
  const state = new StateWriter(stateFile, keyCells, tokenOf);
  const changed = new ChangedRows(details, previous?.result.counts);
  let partition = previous?.result.partition;
  const progress = { rows: previous?.rows ?? 0, rejected: previous?.rejected ?? 0, share: previous?.share ?? 0 };

  function remember(cells: Cells, row: number): bigint {
    const digest = digestOf(cells, row);
    state.add(cells, row, digest);
    if (hasStatics) partition = partitionAt(cells, row, keyCells);
    progress.rows++;
    return digest;
  }

  const remaining = previous && !previous.result.stored ? [] : unit.state;
  const remembered = readState(
    output,
    remaining,
    { range: loadRange(unit), columns: keyCells.length + 1, tokenOf },
    previous?.result.stored,
  );
  const merge = new Merge<StateRows>(remembered, keyOrder(table, keyCells), {
    both(cells, row, stored, storedRow) {
      const before = stored.bytes.readBigInt64BE(stored.starts[(storedRow + 1) * stored.columns - 1]);
      if (remember(cells, row) !== before) changed.add('update', cells, row, whole);
    },
    onlyInTable(cells, row) {
      remember(cells, row);
      changed.add('insert', cells, row, whole);
    },
    onlyStored(stored, storedRow, cells, row = 0) {
      // Deleting a partition's rows one by one would leave its static values behind in a copy.
      const gone = hasStatics ? partitionAt(stored, storedRow, partitionCells) : undefined;
      if (gone !== undefined && gone !== partition && gone !== (cells && partitionAt(cells, row, keyCells))) {
        partition = gone;
        if (cellAt(stored, storedRow, partitionCells.length)) changed.add('delete', stored, storedRow, partitionOnly);
      }
      changed.add('delete', stored, storedRow, keyOnly);
    },
    async flush() {
      await files.add(changed.take());
      await state.flush();
    },
  });

  try {
    const { cursor, left, done } = await runMerge({
      pages: scanPages(plan, runtime, { details, unit, from: previous?.result.cursor }),
      unit,
      from: previous?.result.cursor,
      merge,
      stop: () => mustStop(runtime) || files.isFull || stateFile.bytes >= STATE_BYTES,
      onPage: (share) => task.onProgress(Object.assign(progress, { share })),
    });
    await state.flush(true);
    const closed = { ...(await files.close()), state: await stateFile.close() };
    const result = { ...closed, cursor, stored: left?.chunk.cursorOf(left.row), partition, counts: changed.counts };
    return { ...progress, rejected: progress.rejected + files.rejected.rows, done, result };
  } catch (error) {
    await Promise.all([files.abort(), stateFile.abort()]);
    throw error;
  }
}
