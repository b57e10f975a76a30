import { pacerFor } from '../../cassandra/pacer.ts';
import type { Runtime, Step } from '../../engine/contract.ts';
import { openStore } from '../../storage/location.ts';
import { runMerge } from '../run-merge.ts';
import { type ChangesResult, type ChangesTask, openComparison } from './comparison.ts';
import type { ReadingUnit } from './log/units.ts';
import { readsOf } from './slice-reads.ts';
import { cursorOf, StateReader } from './state/reader.ts';

/** Compares the rows that the log names with what the feed remembers of them. */
export async function readBack(task: ChangesTask<ReadingUnit>, runtime: Runtime): Promise<Step<ChangesResult>> {
  const { plan, unit } = task;
  const output = await openStore(plan.request.output);
  const state = new StateReader(output, plan.details.table, unit.layers);
  const comparison = await openComparison(output, task, runtime, 'changes');
  const pacer = pacerFor(plan);
  let hasBegun = false;
  try {
    for await (const { at, key, stored, ...scan } of readsOf(task, state, runtime)) {
      if (hasBegun && comparison.mustStop())
        return await comparison.close(false, { cursor: { token: unit.start }, next: at });
      hasBegun = true;
      if (!at.is_whole) comparison.keepPartition(key.values);
      const merge = comparison.against(stored);
      const onPage = (): void => comparison.report(at.key / unit.changed.length);
      const { cursor, left, done } = await runMerge({ ...scan, merge, stop: comparison.mustStop, onPage });
      if (!done)
        return await comparison.close(false, {
          cursor,
          stored: left && cursorOf(left.chunk, left.row),
          next: { ...at, has_begun: true },
        });
      await pacer.pay(1);
    }
    comparison.report(1);
    return await comparison.close(true, { cursor: { token: unit.end } });
  } catch (error) {
    await comparison.abort();
    throw error;
  }
}
