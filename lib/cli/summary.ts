import { counted, formatBytes, formatCount, formatSeconds } from '../base/numbers.ts';
import type {
  ChangesReport,
  Explanation,
  ExportReport,
  ImportReport,
  JobList,
  JobStatus,
  Report,
  VerifyReport,
} from '../base/report.ts';
import type { JobKindName } from '../jobs/requests.ts';
import { commandLine, flagsLeftOut } from './command-line.ts';

type Request = Record<string, unknown>;

/** A summary's lines. One that is `false` does not apply. */
type Lines = (string | false)[];

function exported({ rows, files, bytes, output, seconds, rejected }: ExportReport): Lines {
  return [
    `Exported ${counted(rows, 'row')} to ${output} in ${formatSeconds(seconds)}: ${counted(files, 'file')}, ${formatBytes(bytes)}.`,
    rejected > 0 && `${counted(rejected, 'row')} had a value written as null: see ${output}/_rejects-*.jsonl.`,
  ];
}

function imported(report: ImportReport, given: Request): Lines {
  const { rows, files, seconds, written, deleted, not_applied, rejected, dry_run, set_aside, files_set_aside } = report;
  const counts = Object.entries({ written, deleted, 'not applied': not_applied, rejected })
    .filter(([name, count]) => count > 0 || name === 'written')
    .map(([name, count]) => `${formatCount(count)} ${name}`);
  return [
    `Read ${counted(rows, 'row')} from ${counted(files, 'file')} in ${formatSeconds(seconds)}: ${counts.join(', ')}.`,
    ...set_aside.map(({ file, reason }) => `Set aside ${file}: ${reason}`),
    files_set_aside > set_aside.length && `${counted(files_set_aside, 'file')} were set aside in all.`,
    dry_run && 'This was a dry run, and the table is unchanged.',
    ...(rejected > 0 ? rejectsAdvice(report, given) : []),
  ];
}

function rejectsAdvice({ rejects, rejects_request }: ImportReport, given: Request): Lines {
  const command =
    rejects_request && commandLine('import', { ...rejects_request, state: given.state, stack: given.stack });
  const leftOut = flagsLeftOut(given);
  return [
    `The rejected rows are in ${rejects}.`,
    command !== undefined && `Fix them there, and load them with: ${command}`,
    command !== undefined && leftOut.length > 0 && `Give ${leftOut.join(' and ')} again.`,
  ];
}

function verified({
  rows,
  seconds,
  differences,
  missing,
  extra,
  changed,
  unreadable,
  bad_files,
  examples,
  details,
  not_checked = [],
}: VerifyReport): Lines {
  const counts = Object.entries({
    'missing from the files': missing,
    'extra in the files': extra,
    changed,
    unreadable,
    [bad_files === 1 ? 'bad file' : 'bad files']: bad_files,
  });
  const found = counts.filter(([, count]) => count > 0).map(([name, count]) => `${formatCount(count)} ${name}`);
  return [
    `Compared ${counted(rows, 'row')} in ${formatSeconds(seconds)}: ${found.join(', ') || 'no differences'}.`,
    ...examples.map(
      ({ kind, key, columns, source, reason }) =>
        `  ${[kind, key, columns?.join(', '), source, reason].filter(Boolean).join('  ')}`,
    ),
    differences > 0 && `All of them are listed in ${details}.`,
    not_checked.length > 0 && `Not checked: ${not_checked.join('; ')}.`,
  ];
}

function changes({ batch, output, seconds, inserted, updated, deleted, scanned }: ChangesReport): Lines {
  const counts = Object.entries({ inserted, updated, deleted }).map(([name, count]) => `${formatCount(count)} ${name}`);
  return [
    `Wrote batch ${batch} to ${output} in ${formatSeconds(seconds)}: ${counts.join(', ')}, of ${counted(scanned, 'row')}.`,
  ];
}

const SUMMARIES: Record<JobKindName, (report: never, given: Request) => Lines> = {
  export: exported,
  import: imported,
  count: ({ rows }: Report) => [String(rows)],
  verify: verified,
  changes,
};

const joined = (lines: Lines): string => lines.filter((line) => line !== false).join('\n');

/** A finished job's report, for a person. `given` is what this command was given. */
export function summarize(report: Report, given: Request = {}): string {
  return joined(SUMMARIES[report.kind](report as never, given));
}

function table(rows: string[][]): string[] {
  const widths = rows[0]?.map((_, column) => Math.max(...rows.map((row) => row[column].length))) ?? [];
  return rows.map((row) => `  ${row.map((cell, column) => cell.padEnd(widths[column])).join('  ')}`.trimEnd());
}

export function describeExplanation({
  schema,
  cql,
  terms,
  units,
  partitions,
  estimated_bytes,
  estimated_cost_usd,
}: Explanation): string {
  const size =
    estimated_bytes === undefined
      ? counted(partitions ?? 0, 'partition')
      : `about ${formatBytes(estimated_bytes)} to scan`;
  return joined([
    'Schema',
    ...table(schema.map(({ name, type, cql_type }) => [name, type, `from ${cql_type}`])),
    `CQL\n  ${cql}`,
    terms.length > 0 && 'Terms',
    ...table(terms.map(({ place, term, reason }) => [place, term, reason])),
    `Work\n  ${counted(units, 'unit')}, ${size}, about $${estimated_cost_usd} on AWS`,
  ]);
}

export function describeJobs({ jobs, next }: JobList): string {
  if (jobs.length === 0) return 'There are no jobs.';
  return joined([
    ...table(jobs.map(({ job_id, kind, status, created_at }) => [job_id, kind, status, created_at])),
    next !== undefined && '  … and older ones',
  ]);
}

export function describeStatus(
  { job_id, kind, status, share, rows, units, units_done, failed_units, report }: JobStatus,
  given: Request = {},
): string {
  return joined([
    `Job ${job_id} (${kind}): ${status}. ${Math.floor(share * 100)}% done, ${counted(rows, 'row')}, ${units_done} of ${counted(units, 'unit')}.`,
    report?.status === 'succeeded' && summarize(report, given),
    failed_units.length === 0 && status === 'failed' && String(report?.error?.message),
    ...failed_units.map(({ unit, error }) => `Unit ${unit}: ${error.message}`),
    report?.error?.stack ?? false,
  ]);
}
