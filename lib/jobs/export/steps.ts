import type { JobKind } from '../../engine/contract.ts';
import type { ScanUnit } from '../../sources/query.ts';
import type { ExportRequest } from '../requests.ts';
import { type ExportDetails, planExport } from './plan.ts';
import type { ExportResult } from './work.ts';

/** An export. Planning does not load the encoders, which the main thread of a local run never needs. */
export const kind: JobKind<ExportRequest, ExportDetails, ScanUnit, ExportResult> = {
  plan: planExport,
  work: async (task, runtime) => (await import('./work.ts')).workExport(task, runtime),
  finish: async (plan, units, runtime) => (await import('./finish.ts')).finishExport(plan, units, runtime),
};
