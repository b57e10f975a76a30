import { counted, formatCount, formatSeconds } from '../../base/numbers.ts';
import type { JobDefinition, Lines } from '../../engine/definition.ts';
import { batchName } from './batch-name.ts';
import type { ChangesRequest } from './options.ts';
import type { ChangesReport } from './report.ts';

export const changesJob: JobDefinition<ChangesRequest, ChangesReport> = {
  summary: 'Write the next batch of inserts, updates and deletes',
  functionName: 'exportChanges',
  options: async () => (await import('./options.ts')).changesRequest,
  load: async () => (await import('./steps.ts')).steps,
  run: async (request, runner) =>
    request.follow ? (await import('./follow.ts')).followChanges(request, runner) : runner.run(request),
  summarize,
  exclusiveOutput: ({ output }) => output,
  outputFiles: ({ request, details }) => ({
    location: request.output,
    prefix: `batch-${batchName((details as { batch: number }).batch)}`,
  }),
};

function summarize(report: ChangesReport): Lines {
  const { batch, output, seconds, inserted, updated, deleted, scanned, from_log } = report;
  const counts = Object.entries({ inserted, updated, deleted }).map(([name, count]) => `${formatCount(count)} ${name}`);
  return [
    `Wrote batch ${batch} to ${output} in ${formatSeconds(seconds)}: ${counts.join(', ')}, of ${counted(scanned, 'row')}${from_log ? ' read back' : ''}.`,
  ];
}
