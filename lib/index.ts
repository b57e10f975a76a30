import type {
  ChangesReport,
  Explanation,
  ExportReport,
  ImportReport,
  JobList,
  JobStatus,
  Report,
  VerifyReport,
} from './base/report.ts';
import type {
  ChangesOptions,
  CountOptions,
  ExplainOptions,
  ExportOptions,
  ImportOptions,
  JobOptions,
  ResumeOptions,
  VerifyOptions,
} from './jobs/requests.ts';
import { runCancel, runExplain, runJob, runList, runResume, runStatus } from './runners/run.ts';
import type { RunOptions } from './runners/run-options.ts';
import type { Manifest } from './tables/manifest.ts';

export {
  BusyError,
  CancelledError,
  InvalidRequestError,
  JobFailedError,
  RingferryError,
  TransientError,
} from './base/errors.ts';
export type {
  ChangesReport,
  Difference,
  Explanation,
  ExportReport,
  ImportReport,
  JobList,
  JobStatus,
  Progress,
  Report,
  VerifyReport,
} from './base/report.ts';
export type {
  ChangesOptions,
  CountOptions,
  ExplainOptions,
  ExportOptions,
  ImportOptions,
  JobOptions,
  ResumeOptions,
  VerifyOptions,
} from './jobs/requests.ts';
export type { WhereJson } from './model/filter/condition.ts';
export type { RunOptions } from './runners/run-options.ts';
export type { Manifest, ManifestFile } from './tables/manifest.ts';

// Each of these rejects with a `RingferryError` if the request is invalid or the job fails.

/** Exports a table to files. */
export function exportTable(request: ExportOptions, options: RunOptions = {}): Promise<ExportReport> {
  return runJob('export', request, options) as Promise<ExportReport>;
}

/** Loads files into a table. */
export function importFiles(request: ImportOptions, options: RunOptions = {}): Promise<ImportReport> {
  return runJob('import', request, options) as Promise<ImportReport>;
}

/** Tells what an export would do, and moves no data. */
export function explainExport(request: ExplainOptions, options: RunOptions = {}): Promise<Explanation> {
  return runExplain(request, options);
}

/** Counts the rows that match. The count is the report's `rows`. */
export function countRows(request: CountOptions, options: RunOptions = {}): Promise<Report> {
  return runJob('count', request, options);
}

/** Compares files with a table. Differences are in the report, and are no error. */
export function verifyFiles(request: VerifyOptions, options: RunOptions = {}): Promise<VerifyReport> {
  return runJob('verify', request, options) as Promise<VerifyReport>;
}

/** Writes the next batch of a change feed. */
export function exportChanges(request: ChangesOptions, options: RunOptions = {}): Promise<ChangesReport> {
  return runJob('changes', request, options) as Promise<ChangesReport>;
}

/** Continues a job, redoing only unfinished work. The report is that of the job's kind. */
export function resumeJob(request: ResumeOptions, options: RunOptions = {}): Promise<Report> {
  return runResume(request, options);
}

/** Tells how a job stands. */
export function jobStatus(request: JobOptions): Promise<JobStatus> {
  return runStatus(request);
}

/** Lists jobs, newest first. `after` is the `next` of the page before. */
export function listJobs({
  after,
  ...request
}: Omit<JobOptions, 'job_id'> & { after?: string } = {}): Promise<JobList> {
  return runList(request, after);
}

/** Stops a job, whichever process runs it. It can be resumed. */
export function cancelJob(request: JobOptions): Promise<JobStatus> {
  return runCancel(request);
}

/** The manifest of the export at a location, or `undefined` if there is none. */
export async function readManifest(location: string): Promise<Manifest | undefined> {
  const [{ findManifest }, { openStore }] = await Promise.all([
    import('./tables/manifest.ts'),
    import('./storage/location.ts'),
  ]);
  return findManifest(await openStore(location));
}
