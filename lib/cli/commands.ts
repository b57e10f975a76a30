import type { JobKindName } from '../base/report.ts';
import { JOBS } from '../jobs/list.ts';

export interface CommandSpec {
  summary: string;
  /** What does the same in the library. */
  functionName: string;
  /** For a command that takes a job's id as its argument. */
  job?: '<job>' | '[job]';
}

/** The commands that are no kind of job. */
const OTHERS = {
  describe: { summary: 'List keyspaces or tables, show a table, or print DDL', functionName: 'describeDatabase' },
  head: { summary: 'Show the first rows of a table', functionName: 'headRows' },
  explain: { summary: 'Show what an export would do, and move no data', functionName: 'explainExport' },
  ship: { summary: "Store the keys that a node's commit log says have changed", functionName: 'shipChanges' },
  status: { summary: 'List jobs, or show one', functionName: 'jobStatus, listJobs', job: '[job]' },
  resume: { summary: 'Continue a job, redoing only unfinished work', functionName: 'resumeJob', job: '<job>' },
  cancel: { summary: 'Stop a job', functionName: 'cancelJob', job: '<job>' },
  clean: { summary: "Remove old jobs' state and abandoned pending files", functionName: 'cleanJobs' },
} satisfies Record<string, CommandSpec>;

export type CommandName = JobKindName | keyof typeof OTHERS;

export const COMMANDS: Record<CommandName, CommandSpec> = { ...JOBS, ...OTHERS };
