import type { z } from 'zod';
import { explainRequest, jobRequest, REQUESTS, resumeRequest } from '../jobs/requests.ts';
import type { CommandName } from './commands.ts';

/** The options of each command. Loading them takes longer than all else that `ringferry --help` does. */
export const SCHEMAS: Record<CommandName, z.ZodObject> = {
  ...REQUESTS,
  explain: explainRequest,
  status: jobRequest,
  resume: resumeRequest,
  cancel: jobRequest,
};
