import type { Runtime, Step } from '../../engine/contract.ts';
import { openStore } from '../../storage/location.ts';
import { runMerge } from '../run-merge.ts';
import { scanPages } from '../scan.ts';
import { type ChangesResult, type ChangesTask, openComparison } from './comparison.ts';
import { keepAnnouncing } from './log/scan-notice.ts';
import type { ScanningUnit } from './plan.ts';
import { cursorOf, StateReader } from './state/reader.ts';

/** Compares a range of the table with what the last batch remembered. */
export async function workScan(task: ChangesTask<ScanningUnit>, runtime: Runtime): Promise<Step<ChangesResult>> {
  const { plan, unit, previous } = task;
  const { details } = plan;
  const output = await openStore(plan.request.output);
  const { cursor: from, stored } = previous?.result ?? {};
  const layers = previous && !stored ? [[]] : [unit.state, ...(unit.above ?? [])];
  const state = new StateReader(
    output,
    details.table,
    layers.map((keys) => keys.map((key) => ({ key }))),
  );
  const span = {
    from: stored ? await state.positionOf(stored) : { token: BigInt(unit.start) },
    to: { token: BigInt(unit.end) },
  };
  const comparison = await openComparison(output, task, runtime, 'all');
  const stopAnnouncing = details.has_notice && (await keepAnnouncing(output, plan.job_id));
  try {
    const { cursor, left, done } = await runMerge({
      pages: scanPages(plan, runtime, { details, unit, from }),
      unit,
      from,
      merge: comparison.against(state.rows(span)),
      stop: comparison.mustStop,
      onPage: comparison.report,
    });
    return await comparison.close(done, { cursor, stored: left && cursorOf(left.chunk, left.row) });
  } catch (error) {
    await comparison.abort();
    throw error;
  } finally {
    stopAnnouncing?.();
  }
}
