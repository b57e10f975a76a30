import type { Cells } from '../model/cells.ts';
import type { Merge } from '../model/merge.ts';
import { isExhausted, type ScanCursor, type ScannedPage, type ScanUnit, shareScanned } from '../sources/query.ts';

export interface MergeStep<Chunk extends Cells> {
  pages: AsyncIterable<ScannedPage>;
  unit: ScanUnit;
  from?: ScanCursor;
  merge: Merge<Chunk>;
  stop(): boolean;
  onPage(share: number): void;
}

/** Runs a merge for one step. Returns where the scan stands, and the first stored row that is left, if any. */
export async function runMerge<Chunk extends Cells>(
  step: MergeStep<Chunk>,
): Promise<{ cursor: ScanCursor; left?: { chunk: Chunk; row: number }; done: boolean }> {
  const { unit, merge } = step;
  let cursor = step.from ?? { token: unit.start };
  try {
    for await (const page of step.pages) {
      await merge.page(page.cells);
      cursor = page.cursor;
      step.onPage(shareScanned(cursor, unit));
      if (step.stop()) break;
    }
    if (isExhausted(cursor, unit)) await merge.rest(step.stop);
    const left = await merge.next();
    return { cursor, left, done: !left && isExhausted(cursor, unit) };
  } finally {
    await merge.close();
  }
}
