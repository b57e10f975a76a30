import type { JobKind } from '../../engine/contract.ts';
import type { ScanUnit } from '../../sources/query.ts';
import { expectSameTable } from '../same-table.ts';
import type { ExportRequest } from './options.ts';
import { type ExportDetails, planExport } from './plan.ts';
import type { ExportResult } from './work.ts';

/** An export. Planning does not load the encoders, which the main thread of a local run never needs. */
export const steps: JobKind<ExportRequest, ExportDetails, ScanUnit, ExportResult> = {
  plan: planExport,
  recheck: expectSameTable,
  work: async (task, runtime) => (await import('./work.ts')).workExport(task, runtime),
  finish: async (plan, units, runtime) => (await import('./finish.ts')).finishExport(plan, units, runtime),
};
