// Who is running a job: an execution of the stack, or a process on one machine.

import type { Plan } from './contract.ts';
import { identifyProcess, type ProcessIdentity } from './process-identity.ts';

/** What a resume may change. The rest of a request is always the plan's, which no caller can write. */
export const RESUME_OPTIONS: readonly string[] =
  `max_workers max_rows_per_second max_errors connection host port username
  password ssl_enabled ssl_ca_cert ssl_client_cert ssl_client_key server sigv4 secure_bundle token local_dc only_named_hosts`.split(
    /\s+/,
  );

export interface Runner {
  execution?: string;
  process?: ProcessIdentity;
}

/** The latest start or resumption of a job. */
export interface JobRun extends Runner {
  started_at: string;
  /** Set by a resume. Only its `RESUME_OPTIONS` count. */
  request?: Plan['request'];
}

export function newLocalRunner(): Runner {
  return { process: identifyProcess() };
}

/** A planned request with the changes of a later run. */
export function resumedRequest(planned: Plan['request'], resumed: Plan['request']): Plan['request'] {
  const kept = Object.entries(planned).filter(([name]) => !RESUME_OPTIONS.includes(name));
  const changed = Object.entries(resumed).filter(([name]) => RESUME_OPTIONS.includes(name));
  return Object.fromEntries([...kept, ...changed]) as Plan['request'];
}
