import { extensionOf } from './check-request.ts';
import type { ExportPlan } from './plan.ts';

/** The names of a step's files. The run id makes them unique, as Auto Loader needs, and Spark skips one with an underscore. */
export function fileNames(
  { run_id, request }: { run_id: string; request: Pick<ExportPlan['request'], 'format' | 'compression'> },
  index: number,
  sequence: number,
  prefix = 'part',
): { data: string; rejects: string; stem: string } {
  const stem = `${String(index).padStart(6, '0')}-${String(sequence).padStart(4, '0')}-${run_id}`;
  return { data: `${prefix}-${stem}.${extensionOf(request)}`, rejects: `_rejects-${stem}.jsonl`, stem };
}
