import { parseRequest } from '../../lib/base/options/parse.ts';
import { finishJob } from '../../lib/engine/finish-job.ts';
import { JobState } from '../../lib/engine/job-state.ts';
import { newJobId, planJob } from '../../lib/engine/plan-job.ts';
import { workUnit } from '../../lib/engine/work-unit.ts';
import { JOBS } from '../../lib/jobs/list.ts';
import { openStore } from '../../lib/storage/location.ts';

/** Plans a job and hands over its steps, for tests that call them in an order of their own. */
export async function planSteps(db, name, input) {
  const kind = JOBS[name];
  const request = { max_workers: 2, ...parseRequest(await kind.options(), input) };
  const job = new JobState(await openStore(request.state), request.job_id ?? `${newJobId(name)}-${counter++}`);
  const runtime = (millis = 1e9) => ({
    connect: async () => db.cluster,
    deadline: Date.now() + millis,
    heartbeatMillis: 1000,
    runner: {},
  });
  const plan = await planJob(kind, job, { kind: name, request }, runtime());
  const steps = {
    job,
    plan,
    work: (index, millis = undefined) => workUnit(kind, job, plan, index, runtime(millis)),
    finish: (millis = undefined) => finishJob(kind, job, plan, runtime(millis)),
    async workAll(millis = undefined) {
      for (const index of await job.pendingUnits(plan)) while (!(await steps.work(index, millis)).done);
    },
    async run(millis = undefined) {
      for (;;) {
        await steps.workAll(millis);
        const answer = await steps.finish(millis);
        if (answer.state === 'done') return answer.report;
      }
    },
  };
  return steps;
}

let counter = 0;

/** Runs a whole job in this thread, which saves starting a pool for each of many small cases. */
export const runSteps = async (db, name, input, millis = undefined) => (await planSteps(db, name, input)).run(millis);
