// A checkpoint is a series of numbered records. The latest says which files are loaded and which job has the next ones.
// Each is written with a conditional put, so two runners never start a job each.
import { randomBytes } from 'node:crypto';
import { InvalidRequestError, TransientError } from '../job/errors.ts';
import { JobState } from '../job/job-state.ts';
import type { ImportRequest } from '../job/requests.ts';
import { encodeRecord, readRecord } from '../job/versioned.ts';
import { openStore, parseS3 } from '../storage/location.ts';
import { listKeys, type ObjectStore } from '../storage/object-store.ts';
import { type InputFile, type Inputs, listInputs } from './inputs.ts';
import { unreadKeys } from './set-aside.ts';
import { isOrdered, type OrderOptions } from './units.ts';

export interface CheckpointRecord {
  sequence: number;
  /** What the checkpoint is for. */
  input: string;
  table: string;
  /** The key and version of each file that has been loaded or set aside. */
  loaded: [string, string][];
  batch?: { job_id: string; root: string; files: InputFile[] };
}

/** What has become of a batch's job. One that is `due` should be started, or continued. */
export type Outcome = 'due' | 'running' | 'succeeded' | 'failed';

/** A job to run, or else how many files are not ready yet. */
export type NextBatch = { job_id: string } | { job_id?: undefined; unsettled: number };

export type CheckpointRequest = Pick<
  ImportRequest,
  'input' | 'keyspace' | 'table' | 'settle_seconds' | 'wait_for_success' | 'follow'
> &
  OrderOptions & { checkpoint: string };

const BATCH_FILES = 10_000;
const RECORDS_KEPT = 5;
const RACE_TRIES = 20;
export const SETTLE_SECONDS = 5;
/** Text whose last line has no end is more likely to be unfinished, so a follower waits this many times longer. */
const OPEN_LINE_PATIENCE = 12;

/** A file that is newer than its `_SUCCESS` belongs to an append that is under way, or else was copied after the marker. */
const LATE_FILE_MILLIS = 300_000;

const keyOf = (sequence: number): string => `checkpoint-${String(sequence).padStart(10, '0')}.json`;

export async function latestRecord(store: ObjectStore): Promise<CheckpointRecord | undefined> {
  // Another runner may delete a record between the listing and the read.
  for (let tries = 0; tries < RACE_TRIES; tries++) {
    const key = (await listKeys(store, 'checkpoint-')).findLast((each) => /^checkpoint-\d+\.json$/.test(each));
    const record = key === undefined ? undefined : await readRecord<CheckpointRecord>(store, key);
    if (key === undefined || record) return record;
  }
  throw keepsChanging(store);
}

function keepsChanging(store: ObjectStore): Error {
  return new TransientError(
    `The checkpoint in ${store.location} does not read back as it was written. Stop whatever else writes there, and check that the store lists what it holds.`,
  );
}

/** Moves a checkpoint on if its job has ended, and says what to run next. `name` starts the ids of its jobs. */
export async function nextBatch(
  request: CheckpointRequest,
  name: string,
  { state, outcomeOf }: { state: ObjectStore; outcomeOf(job: JobState): Promise<Outcome> },
): Promise<NextBatch> {
  const store = await openStore(request.checkpoint);
  const purpose = { input: request.input, table: `${request.keyspace}.${request.table}` };
  for (let tries = 0; tries < RACE_TRIES; tries++) {
    const last = (await latestRecord(store)) ?? { sequence: 0, ...purpose, loaded: [] };
    if (last.input !== purpose.input || last.table !== purpose.table) {
      throw new InvalidRequestError(
        `${store.location} is the checkpoint for ${last.input} into ${last.table}. Give this import a \`checkpoint\` of its own. On a stack, rename the upload rule.`,
      );
    }
    const job = last.batch && new JobState(state, last.batch.job_id);
    const outcome = job && (await outcomeOf(job));
    if (outcome === 'running') return { unsettled: 0 };
    if (outcome === 'due' && last.batch) return { job_id: last.batch.job_id };

    const loaded = new Map(last.loaded);
    if (job && outcome === 'succeeded') {
      const unread = await unreadKeys(job.folder);
      for (const { key, version } of last.batch?.files ?? []) if (!unread.has(key)) loaded.set(key, version);
    }
    const inputs = await listInputs(request.input);
    const { files, unsettled } = await readyFiles(
      request,
      inputs,
      inputs.objects.filter((file) => loaded.get(file.key) !== file.version),
      // Halving narrows a failure down to its file, so that those before it are loaded and stay so.
      outcome === 'failed' ? Math.ceil((last.batch?.files.length ?? 1) / 2) : BATCH_FILES,
    );
    if (files.length === 0 && !last.batch) return { unsettled };

    const sequence = last.sequence + 1;
    const batch =
      files.length > 0
        ? { job_id: `${name}-${sequence}-${randomBytes(3).toString('hex')}`, root: inputs.store.location, files }
        : undefined;
    // Files that have gone are forgotten, unless all have, which is more likely a folder that is not mounted.
    const present = new Set(inputs.objects.map((file) => file.key));
    const record: CheckpointRecord = {
      sequence,
      ...purpose,
      loaded: [...loaded].filter(([key]) => present.size === 0 || present.has(key)),
      batch,
    };
    const isOurs =
      (await store.create(keyOf(sequence), encodeRecord(record))) && (await latestRecord(store))?.sequence === sequence;
    if (!isOurs) continue;
    if (sequence > RECORDS_KEPT) await store.delete([keyOf(sequence - RECORDS_KEPT)]);
    return batch ? { job_id: batch.job_id } : { unsettled };
  }
  throw keepsChanging(store);
}

/** The new files that are complete, oldest first. An object on S3 is complete as soon as it can be seen. */
async function readyFiles(
  request: CheckpointRequest,
  { store }: Inputs,
  fresh: InputFile[],
  most: number,
): Promise<{ files: InputFile[]; unsettled: number }> {
  const quiet = parseS3(store.location) ? 0 : 1000 * (request.settle_seconds ?? SETTLE_SECONDS);
  const markers = new Map<string, number>();
  async function isMarked({ key, modified }: InputFile): Promise<boolean> {
    for (const folder of ['', ...[...key.matchAll(/\//g)].map(({ index }) => key.slice(0, index + 1))]) {
      if (!markers.has(folder)) markers.set(folder, (await store.stat(`${folder}_SUCCESS`))?.modified ?? -1);
      const marked = markers.get(folder) as number;
      if (marked >= modified || (marked >= 0 && Date.now() - modified > LATE_FILE_MILLIS)) return true;
    }
    return false;
  }
  async function isSettled(file: InputFile): Promise<boolean> {
    const age = Math.abs(Date.now() - file.modified);
    if (
      age < quiet ||
      age >= quiet * OPEN_LINE_PATIENCE ||
      !request.follow ||
      !/\.(csv|tsv|jsonl|ndjson)$/i.test(file.key)
    )
      return age >= quiet;
    return /[\r\n]\0?$/.test(String(await store.read(file, Math.max(0, file.size - 2), file.size)));
  }

  const files: InputFile[] = [];
  let unsettled = 0;
  for (const file of fresh.toSorted((a, b) => a.modified - b.modified || (a.key < b.key ? -1 : 1))) {
    const isHeldUp = unsettled > 0 && isOrdered(request);
    if (isHeldUp || !(await (request.wait_for_success ? isMarked(file) : isSettled(file)))) unsettled++;
    else if (files.push(file) === most) break;
  }
  return { files, unsettled };
}
