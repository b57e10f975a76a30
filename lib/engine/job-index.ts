import pMap from 'p-map';
import type { ObjectStore } from '../storage/object-store.ts';
import { JobState } from './job-state.ts';
import type { JobList, JobStatus } from './report.ts';
import { jobStatus } from './status.ts';

export const JOBS_PER_PAGE = 50;

/** Newest first. */
export async function* indexEntries(store: ObjectStore): AsyncGenerator<string> {
  for await (const { key } of store.list('index/')) {
    const entry = /^index\/(\d+-[\w-]+)\.json$/.exec(key)?.[1];
    if (entry) yield entry;
  }
}

export function jobIdOf(entry: string): string {
  return entry.replace(/^\d+-/, '');
}

export function removeEntry(store: ObjectStore, entry: string): Promise<void> {
  return store.delete([`index/${entry}.json`]);
}

/** A page of the jobs in a state store, newest first. `after` is the `next` of the page before. */
export async function listJobsIn(store: ObjectStore, after = '', limit = JOBS_PER_PAGE): Promise<JobList> {
  const entries: string[] = [];
  for await (const entry of indexEntries(store)) {
    if (entry <= after) continue;
    entries.push(entry);
    if (entries.length > limit) break;
  }
  const page = entries.slice(0, limit);
  const statuses = await pMap(page, (entry) => jobStatus(new JobState(store, jobIdOf(entry)), false), {
    concurrency: 16,
  });
  const jobs = statuses
    .filter((each): each is JobStatus => each !== undefined)
    .map(({ job_id, kind, status, created_at, table, place }) => ({ job_id, kind, status, created_at, table, place }));
  return { jobs, next: entries.length > limit ? page.at(-1) : undefined };
}
