import type { z } from 'zod';
import { jobRequest, resumeRequest } from '../engine/options.ts';
import { cleanRequest } from '../jobs/clean/options.ts';
import { explainRequest } from '../jobs/export/options.ts';
import { JOBS } from '../jobs/list.ts';
import { describeRequest, headRequest } from '../jobs/look/options.ts';
import { shipRequest } from '../jobs/ship/options.ts';
import type { CommandName } from './commands.ts';

const ofJobs = await Promise.all(Object.entries(JOBS).map(async ([name, job]) => [name, await job.options()]));

/** The options of each command. Loading them takes longer than all else that `ringferry --help` does. */
export const SCHEMAS: Record<CommandName, z.ZodObject> = {
  ...Object.fromEntries(ofJobs),
  describe: describeRequest,
  head: headRequest,
  explain: explainRequest,
  ship: shipRequest,
  status: jobRequest,
  resume: resumeRequest,
  cancel: jobRequest,
  clean: cleanRequest,
};
