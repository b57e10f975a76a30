// Jobs that cannot share an output never overlap: each takes the next number for it, once the holder of the last has ended.
import { createHash } from 'node:crypto';
import { BusyError } from '../../base/errors.ts';
import { encodeRecord, readRecord } from '../../base/versioned.ts';
import type { JobState } from '../../engine/job-state.ts';
import { absoluteLocation } from '../../storage/location.ts';
import { listKeys } from '../../storage/object-store.ts';

/** How long a job may hold its turn before its execution has started. */
const STARTING_MILLIS = 60_000;

interface Turn {
  job_id: string;
  at: number;
  turn: number;
}

/** `statusOf` gives the status of a job's latest execution, if it has one. */
export async function takeTurn(
  job: JobState,
  output: string,
  statusOf: (job: JobState) => Promise<string | undefined>,
): Promise<void> {
  const folder = `turns/${createHash('sha256').update(absoluteLocation(output)).digest('hex').slice(0, 32)}/`;
  const lastKey = (await listKeys(job.store, folder)).at(-1);
  const last = lastKey === undefined ? undefined : await readRecord<Turn>(job.store, lastKey);
  if (last?.job_id === job.id) return;
  const status = last && (await statusOf(job.sibling(last.job_id)));
  const isHeld = last && (status ? status === 'RUNNING' : Date.now() - last.at < STARTING_MILLIS);
  const turn = (last?.turn ?? 0) + 1;
  const record = encodeRecord({ job_id: job.id, at: Date.now(), turn });
  const isTaken = !isHeld && (await job.store.create(`${folder}${String(turn).padStart(10, '0')}.json`, record));
  if (!isTaken) throw new BusyError(`Another job is writing a batch to ${output}. Wait for it to end.`);
  await job.store.delete((await listKeys(job.store, folder)).slice(0, -3));
}
