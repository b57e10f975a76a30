import type { ExportReport } from '../../base/report.ts';
import type { Finished, FinishedUnit, Runtime } from '../../engine/contract.ts';
import { limitWarnings } from '../../formats/csv/reader-limits.ts';
import type { ScanUnit } from '../../sources/query.ts';
import { assertScanned } from '../../sources/scan-units.ts';
import { openStore } from '../../storage/location.ts';
import type { ObjectStore } from '../../storage/object-store.ts';
import type { ClosedFile } from '../../storage/pending-file.ts';
import { isPublished, publish } from '../../tables/files/publish.ts';
import { findManifest, MANIFEST, type Manifest, type ManifestFile } from '../../tables/manifest.ts';
import { checkUploads, type RecordedFile, recordedFiles } from '../../tables/uploads.ts';
import { fileNames } from './file-names.ts';
import type { ExportPlan } from './plan.ts';
import { StepFiles } from './step-files.ts';
import type { ExportResult } from './work.ts';

/** Checks that the steps cover the ring and that their uploads still exist, then publishes them. */
export async function finishExport(
  plan: ExportPlan,
  units: FinishedUnit<ScanUnit, ExportResult>[],
  runtime: Runtime,
): Promise<Finished> {
  assertScanned(units, plan.details.range);
  const output = await openStore(plan.request.output);
  const files = recordedFiles(units);
  if (plan.request.format === 'delta')
    return (await import('../../tables/delta/commit.ts')).finishDelta(manifestOf(plan, files), output, files, runtime);

  if (!(await isPublished(output, plan.run_id))) {
    if (!files.some((file) => file.role === 'data'))
      files.push(await emptyFile(plan, output, fileNames(plan, 0, 0), plan.request.compression));
    const uploads = await checkUploads(output, plan.run_id, files);
    if ('state' in uploads) return uploads;
    if (!(await publish(output, manifestOf(plan, files), uploads, runtime))) return { state: 'again' };
  }
  const warnings = limitWarnings(units.flatMap(({ steps }) => steps.map((step) => step.result.limits ?? {})));
  return { state: 'done', report: { ...(await reportOn(plan, output)), warnings } };
}

/** Spark takes the schema from a file, so an export with no rows still needs one. */
export async function emptyFile(
  { details }: Pick<ExportPlan, 'details'>,
  output: ObjectStore,
  names: { data: string; rejects: string },
  compression?: ExportPlan['request']['compression'],
): Promise<RecordedFile> {
  const { data } = await new StepFiles(output, names, details, { compression, allowed: 0 }).close(true);
  return { ...(data as ClosedFile), role: 'data', index: 0, sequence: 0, ranges: [] };
}

function manifestOf({ job_id, run_id, created_at, request, details }: ExportPlan, files: RecordedFile[]): Manifest {
  const listed = (role: RecordedFile['role']): ManifestFile[] =>
    files
      .filter((file) => file.role === role)
      .map(({ upload, ranges, rows, bytes, sha256 }) => ({ path: upload.key, run_id, ranges, rows, bytes, sha256 }));
  const data = listed('data');
  return {
    job_id,
    run_id,
    started_at: created_at,
    request,
    table: details.table,
    schema: details.schema,
    rows: data.reduce((sum, file) => sum + file.rows, 0),
    files: data,
    rejects: listed('rejects'),
    drops_ttls: details.drops_ttls,
    earlier_jobs: [],
  };
}

async function reportOn(plan: ExportPlan, output: ObjectStore): Promise<Partial<ExportReport>> {
  const files = (await findManifest(output))?.files.filter((file) => file.run_id === plan.run_id) ?? [];
  const bytes = files.reduce((sum, file) => sum + file.bytes, 0);
  return { output: output.location, manifest: output.url(MANIFEST), files: files.length, bytes };
}
