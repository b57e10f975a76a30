// A planner learns some of a server's rules only by trying a statement.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Page } from '../model/cells.ts';
import type { Cluster } from './cluster.ts';
import { failureOf } from './failures.ts';
import { readFrame } from './frames.ts';
import type { Consistency } from './servers.ts';

const PATIENCE_MILLIS = 2000;

/** Neither is set if the server was slow or away, which the job itself will meet and report. */
export interface Tried {
  page?: Page;
  refusal?: string;
}

/** Runs a statement once, for one row at most. A value of `null` is bound as null. */
export function tryRead(
  cluster: Cluster,
  cql: string,
  values: readonly (Buffer | null)[],
  consistency: Consistency,
): Promise<Tried> {
  const tried = cluster
    .send([cql], [], ([id]) => readFrame(id, { values, consistency, pageSize: 1 }))
    .then(
      (page): Tried => ({ page }),
      (error): Tried => (failureOf(error) === 'refused' ? { refusal: error.message } : {}),
    );
  return Promise.race([tried, sleep(PATIENCE_MILLIS, {}, { ref: false })]);
}
