// Of two runs that write the same batch, the first wins, so a scan would never get past a follower of the log.
// It therefore puts up a notice, which batches from the log wait for. Nothing but its progress rests on that.
import { setTimeout as sleep } from 'node:timers/promises';
import { BusyError } from '../../../base/errors.ts';
import { encodeRecord, readRecord } from '../../../base/versioned.ts';
import type { ObjectStore } from '../../../storage/object-store.ts';
import type { Commit } from '../feed.ts';

const NOTICE = '_state/scan.json';
/** A scan that has not renewed its notice for so long has stopped. */
const VALID_MILLIS = 60_000;
const RENEW_MILLIS = 15_000;
/** A follower writes a batch at least every five minutes. */
const FOLLOWED_MILLIS = 600_000;
const BATCH_MILLIS = 3000;

interface Notice {
  job_id: string;
  renewed_at: string;
}

function put(output: ObjectStore, job_id: string): Promise<void> {
  return output.put(NOTICE, encodeRecord({ job_id, renewed_at: new Date().toISOString() }));
}

/** Gives a batch that may be under way the time to end. */
export async function announceScan(output: ObjectStore, jobId: string, last: Commit): Promise<void> {
  await put(output, jobId);
  if (last.layers && Date.now() - Date.parse(last.read_at ?? '') < FOLLOWED_MILLIS) await sleep(BATCH_MILLIS);
}

/** Renews the notice until the function that it returns is called. */
export async function keepAnnouncing(output: ObjectStore, jobId: string): Promise<() => void> {
  await put(output, jobId);
  const timer = setInterval(() => put(output, jobId).catch(() => {}), RENEW_MILLIS);
  return () => clearInterval(timer);
}

export function withdrawNotice(output: ObjectStore): Promise<void> {
  return output.delete([NOTICE]);
}

export async function expectNoScan(output: ObjectStore): Promise<void> {
  const notice = await readRecord<Notice>(output, NOTICE);
  if (notice && Date.now() - Date.parse(notice.renewed_at) < VALID_MILLIS)
    throw new BusyError(
      `Job ${notice.job_id} is scanning the table for ${output.location}. Wait until it has ended, or for a minute after it was stopped.`,
    );
}
