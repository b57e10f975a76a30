import type { JobKind } from '../../engine/contract.ts';
import { recheckSources } from '../../sources/files/inputs.ts';
import type { LoadUnit } from '../../sources/files/units.ts';
import type { ImportRequest } from '../requests.ts';
import { finishImport } from './finish.ts';
import { batchOf, type ImportDetails, planImport } from './plan.ts';
import { type ImportResult, workImport } from './work.ts';

export const kind: JobKind<ImportRequest, ImportDetails, LoadUnit, ImportResult> = {
  writesToTable: true,
  plan: planImport,
  async recheck({ job_id, request, details }, units) {
    if (request.checkpoint !== undefined) await batchOf(request.checkpoint, request.input, job_id);
    if (!details.set_aside) await recheckSources(details.root, units);
  },
  work: workImport,
  finish: finishImport,
};
