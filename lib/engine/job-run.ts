// Who is running a job: an execution of the stack, or a process on one machine.
import type { CommonRequest } from './options.ts';
import { identifyProcess, type ProcessIdentity } from './process-identity.ts';

export interface Runner {
  execution?: string;
  process?: ProcessIdentity;
}

/** The latest start or resumption of a job. */
export interface JobRun extends Runner {
  started_at: string;
  /** Set by a resume. Only its `RESUME_OPTIONS` count. */
  request?: CommonRequest & { max_workers: number };
}

export function newLocalRunner(): Runner {
  return { process: identifyProcess() };
}
