import type { StoredObject } from '../storage/object-store.ts';
import { indexEntries, jobIdOf, removeEntry } from './job-index.ts';
import type { JobState } from './job-state.ts';

export async function objectsOf(job: JobState): Promise<StoredObject[]> {
  const objects: StoredObject[] = [];
  for await (const object of job.store.list(`jobs/${job.id}/`)) objects.push(object);
  return objects;
}

/** The plan goes first, so that nobody resumes half a job, and the entry last, so that the next clean finds the rest. */
export async function removeJob(job: JobState, entry: string, objects: StoredObject[]): Promise<void> {
  const keys = objects.map(({ key }) => key);
  const named = (name: string): string[] => keys.filter((key) => key === `jobs/${job.id}/${name}`);
  await job.store.delete([...named('plan.json'), ...named('job.json')]);
  await job.store.delete(keys);
  await job.store.removeEmptyFolders?.(`jobs/${job.id}`);
  await removeEntry(job.store, entry);
}

/** Removes a job that has just ended, and so is among the first in the list. */
export async function removeRecentJob(job: JobState): Promise<void> {
  for await (const entry of indexEntries(job.store))
    if (jobIdOf(entry) === job.id) return removeJob(job, entry, await objectsOf(job));
}
