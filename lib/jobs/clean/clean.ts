// Removes the state of old jobs, and the files that they began and never published.

import { RingferryError } from '../../base/errors.ts';
import type { Plan } from '../../engine/contract.ts';
import { indexEntries, jobIdOf } from '../../engine/job-index.ts';
import { JobState } from '../../engine/job-state.ts';
import { objectsOf, removeJob } from '../../engine/remove-job.ts';
import { jobStatus } from '../../engine/status.ts';
import { openStore } from '../../storage/location.ts';
import type { ObjectStore, PendingUpload, StoredObject } from '../../storage/object-store.ts';
import { latestRecord } from '../import/checkpoint.ts';
import { JOBS } from '../list.ts';
import type { CleanRequest } from './options.ts';
import type { Cleaned } from './report.ts';

const MILLIS_PER_DAY = 86_400_000;

interface Found {
  job: JobState;
  plan?: Plan;
  objects: StoredObject[];
}

export async function cleanJobs(state: ObjectStore, { older_than, dry_run = false }: CleanRequest): Promise<Cleaned> {
  const cleaned: Cleaned = { dry_run, removed: [], pending_files: 0, kept: [] };
  const idleSince = Date.now() - older_than * MILLIS_PER_DAY;
  /** Where the jobs that stay write. The list has the newest first. */
  const inUse = new Set<string | undefined>();

  async function clean(entry: string): Promise<void> {
    const job = new JobState(state, jobIdOf(entry));
    const found: Found = { job, plan: await job.findPlan(), objects: await objectsOf(job) };
    const isRecent = found.objects.some(({ modified }) => modified > idleSince);
    const reason = isRecent ? undefined : await reasonToKeep(found);
    if (reason) cleaned.kept.push({ job_id: job.id, reason });
    if (isRecent || reason) {
      inUse.add(found.plan?.subject?.place);
      return;
    }
    for await (const [store, upload] of abandonedUploads(found.plan, inUse)) {
      cleaned.pending_files++;
      if (!dry_run) await store.abort(upload);
    }
    if (!dry_run) await removeJob(job, entry, found.objects);
    cleaned.removed.push(job.id);
  }

  for await (const entry of indexEntries(state)) {
    await clean(entry).catch((error) => {
      if (!(error instanceof RingferryError)) throw error;
      cleaned.kept.push({ job_id: jobIdOf(entry), reason: error.message });
    });
  }
  return cleaned;
}

async function reasonToKeep({ job, plan, objects }: Found): Promise<string | undefined> {
  const status = (await jobStatus(job, false))?.status;
  if (status === 'running') return 'It is running.';
  if (!plan) return undefined;
  const { checkpoint } = plan.request as { checkpoint?: string };
  if (checkpoint !== undefined && (await latestRecord(await openStore(checkpoint)))?.batch?.job_id === job.id)
    return `The checkpoint ${checkpoint} needs it. Run that import again.`;
  const rejects = objects.find(({ key }) => /\/rejects\/rejects-[^/]*$/.test(key));
  if (rejects) return `It holds rejected rows, such as ${job.store.url(rejects.key)}. Load and delete them first.`;
  const mayBePublishing =
    status !== 'succeeded' && JOBS[plan.kind].outputFiles && (await job.pendingUnits(plan)).length === 0;
  return mayBePublishing ? `It was stopped while it published. Resume it, or delete ${job.folder}.` : undefined;
}

/** A file's name has its run's id in it, unless it is the one file of an export. Another job may be writing that. */
async function* abandonedUploads(
  plan: Plan | undefined,
  inUse: ReadonlySet<string | undefined>,
): AsyncGenerator<[ObjectStore, PendingUpload]> {
  if (!plan) return;
  const { rejects } = plan.request as { rejects?: string };
  const { location = rejects, prefix, isWholeName } = JOBS[plan.kind].outputFiles?.(plan) ?? {};
  if (location === undefined || (isWholeName && inUse.has(plan.subject?.place))) return;
  const store = await openStore(location);
  for await (const upload of store.pendingUploads(isWholeName ? prefix : undefined))
    if (isWholeName ? upload.key === prefix : upload.key.includes(plan.run_id)) yield [store, upload];
}
