import { CancelledError, InvalidRequestError } from '../../base/errors.ts';
import type { Report } from '../../base/report.ts';
import type { JobRunner } from '../../engine/definition.ts';
import { pause, tolerating } from '../../engine/series.ts';
import type { ChangesRequest } from './options.ts';

/** Writes a batch every `interval` until the signal, and returns the report of the last. */
export async function followChanges(request: ChangesRequest, runner: JobRunner<ChangesRequest>): Promise<Report> {
  if (request.job_id !== undefined)
    throw new InvalidRequestError('With `follow`, each batch is a job of its own. Drop `job_id`.');
  let last: Report | undefined;
  while (!runner.signal?.aborted) {
    const began = Date.now();
    const report = await tolerating(last !== undefined, () => runner.run(request));
    if (report) runner.onReport?.(report);
    last = report ?? last;
    await pause((request.interval ?? 300) - (Date.now() - began) / 1000, runner.signal);
  }
  if (last) return last;
  throw new CancelledError('Stopped before the first batch.');
}
