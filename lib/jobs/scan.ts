// What the kinds of job that scan a table have in common.

import { TransientError } from '../base/errors.ts';
import type { Plan, Runtime } from '../engine/contract.ts';
import { mustStop } from '../engine/contract.ts';
import type { ScannedPage } from '../sources/cursor.ts';
import { openSource } from '../sources/list.ts';
import type { ScanRequest } from '../sources/options.ts';
import type { ScanStep } from '../sources/row-source.ts';

/** The pages of a unit from a cursor on. They end quietly at an outage after the first, so that the step keeps what it has. */
export async function* scanPages(
  plan: Plan<Omit<ScanRequest, 'max_workers'>>,
  runtime: Runtime,
  step: Pick<ScanStep, 'details' | 'unit' | 'from'>,
): AsyncGenerator<ScannedPage> {
  const source = await openSource(plan.request, () => runtime.connect(plan.local_dc));
  let hasBegun = false;
  try {
    for await (const page of source.read({ ...step, units: plan.units, mustStop: () => mustStop(runtime) })) {
      hasBegun = true;
      yield page;
    }
  } catch (error) {
    if (!hasBegun || !(error instanceof TransientError)) throw error;
  }
}
