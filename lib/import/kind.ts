import type { JobKind } from '../job/contract.ts';
import type { ImportRequest } from '../job/requests.ts';
import { finishImport } from './finish.ts';
import { recheckSources } from './inputs.ts';
import { batchOf, type ImportDetails, planImport } from './plan.ts';
import type { LoadUnit } from './units.ts';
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
