import type { Step } from '../../engine/contract.ts';
import { primaryKey } from '../../model/table.ts';
import { openStore } from '../../storage/location.ts';
import { type ChangesResult, type ChangesTask, stateFileOf } from './comparison.ts';
import type { MergingUnit } from './log/units.ts';
import { digestAt, StateReader } from './state/reader.ts';
import { StateWriter } from './state/writer.ts';

/** Writes one range of some layers as one. */
export async function mergeLayers(task: ChangesTask<MergingUnit>): Promise<Step<ChangesResult>> {
  const { plan, unit } = task;
  const { table } = plan.details;
  const output = await openStore(plan.request.output);
  const reader = new StateReader(output, table, unit.merged);
  const writer = new StateWriter(stateFileOf(output, task), [...primaryKey(table).keys()]);
  const span = { from: { token: BigInt(unit.start) }, to: { token: BigInt(unit.end) } };
  try {
    for await (const cells of unit.is_lowest ? reader.rows(span) : reader.rowsAndDeletions(span)) {
      for (let row = 0; row < cells.rows; row++) writer.add(cells, row, digestAt(cells, row));
      await writer.flush();
    }
    const counts = { inserted: 0, updated: 0, deleted: 0 };
    const result = { state: await writer.close(), cursor: { token: unit.end }, counts };
    return { rows: 0, rejected: 0, share: 1, done: true, result };
  } catch (error) {
    await writer.file.abort();
    throw error;
  }
}
