import type { JobKind, Task } from '../../engine/contract.ts';
import { keepOnly, StepLog } from '../../engine/step-log.ts';
import { recheckSources } from '../../sources/files/inputs.ts';
import { openStore } from '../../storage/location.ts';
import { expectSameTable } from '../same-table.ts';
import { compareExport } from './compare-export.ts';
import { compareFiles } from './compare-files.ts';
import { Differences, EXAMPLES, type VerifyResult } from './differences.ts';
import type { VerifyRequest } from './options.ts';
import type { ExportUnit, VerifyDetails, VerifyPlan, VerifyUnit } from './plan.ts';
import type { VerifyReport } from './report.ts';

const PREFIX = 'differences-';

/** Compares files with a table. */
export const steps: JobKind<VerifyRequest, VerifyDetails, VerifyUnit, VerifyResult> = {
  plan: async (request, runtime) => (await import('./plan.ts')).planVerify(request, runtime),

  async recheck(plan, resumed, runtime) {
    await expectSameTable(plan, resumed, runtime);
    await recheckSources(plan.details.root, await resumed.units());
  },

  async work(task, runtime) {
    const { plan, unit } = task;
    const log = new StepLog(await openStore(`${task.folder}/differences`), `${PREFIX}${task.index}-${task.sequence}`);
    const earlier = task.previous?.result;
    const found = earlier && { counts: earlier.counts, examples: earlier.examples };
    const differences = new Differences(plan.details.table, log, found);
    const step = { flush: () => log.flush(), runtime };
    try {
      const { rows, share, done, cursor, scan } = await ('query' in unit
        ? compareExport(task as Task<VerifyPlan, ExportUnit, VerifyResult>, differences, step)
        : compareFiles(task, differences, step));
      const result = { ...differences.findings, cursor, scan, log: await log.close() };
      return { rows, rejected: 0, share, done, result };
    } catch (error) {
      await log.abort();
      throw error;
    }
  },

  async finish(plan, units, { folder }) {
    const store = await openStore(`${folder}/differences`);
    const recorded = units.flatMap(({ steps }) => steps.flatMap((step) => step.result.log ?? []));
    await keepOnly(store, PREFIX, recorded);
    const log = new StepLog(store, `${PREFIX}files`);
    const total = new Differences(plan.details.table, log);
    for (const problem of plan.details.problems) total.add(problem);
    await log.close();

    const { counts, examples } = total.findings;
    for (const { steps } of units) {
      const { result } = steps[steps.length - 1];
      for (const name of Object.keys(counts) as (keyof typeof counts)[]) counts[name] += result.counts[name];
      examples.push(...result.examples.slice(0, EXAMPLES - examples.length));
    }
    const differences = Object.values(counts).reduce((sum, count) => sum + count);
    const { file: bad_files, ...rows } = counts;
    const report: Partial<VerifyReport> = {
      differences,
      ...rows,
      bad_files,
      examples,
      not_checked: [...(bad_files > 0 ? ['the rows in the range of each bad file'] : []), ...notChecked(plan.details)],
      details: differences > 0 ? store.location : undefined,
    };
    return { state: 'done', report };
  },
};

/** An earlier release did not put this in its plans. */
function notChecked(details: VerifyDetails): string[] {
  return details.not_checked ?? [...(details.export ? [] : ['rows that only the table has']), 'write times and TTLs'];
}
