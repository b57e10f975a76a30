import { counted, formatBytes, formatSeconds } from '../../base/numbers.ts';
import type { JobDefinition, Lines } from '../../engine/definition.ts';
import type { ExportRequest } from './options.ts';
import type { ExportReport } from './report.ts';

export const exportJob: JobDefinition<ExportRequest, ExportReport> = {
  summary: 'Export a table to files, in a folder or on S3',
  functionName: 'exportTable',
  options: async () => (await import('./options.ts')).exportRequest,
  load: async () => (await import('./steps.ts')).steps,
  summarize,
  outputFiles: ({ request }) => ({ location: request.output, prefix: 'part-' }),
};

function summarize({ rows, files, bytes, output, seconds, rejected }: ExportReport): Lines {
  return [
    `Exported ${counted(rows, 'row')} to ${output} in ${formatSeconds(seconds)}: ${counted(files, 'file')}, ${formatBytes(bytes)}.`,
    rejected > 0 && `${counted(rejected, 'row')} had a value written as null: see ${output}/_rejects-*.jsonl.`,
  ];
}
