import * as z from 'zod';
import { count, flag, optionGroup, someText } from '../../base/options/declare.ts';
import { columnConsistency, connectionOptions, consistencyOption, tableOptions } from '../../cassandra/options.ts';
import { runOptions } from '../../engine/options.ts';
import { rowOptions, sourceOptions } from '../../sources/files/options.ts';

const watching = optionGroup('New files', { stored: true, local: 'unused', ofRun: true, ofInput: true });
const creating = optionGroup('A new table', { stored: true });
const writing = optionGroup('Writing rows', { stored: true });

export const importRequest = z.strictObject({
  ...connectionOptions,
  ...tableOptions,
  ...sourceOptions,
  ...rowOptions,
  checkpoint: watching(
    someText.optional(),
    'Folder or S3 prefix that remembers loaded files, so that only new ones load',
    { location: 'write', local: 'triggers' },
  ),
  follow: watching(flag, 'With a checkpoint, keep watching the input until stopped', { local: 'triggers' }),
  interval: watching(count(1, 86_400).optional(), 'Seconds between looks at the input (default: 2)'),
  settle_seconds: watching(
    count(0, 86_400).optional(),
    'How long a local file must be unchanged before a checkpoint takes it (default: 5)',
  ),
  wait_for_success: watching(flag, 'With a checkpoint, take only files with a _SUCCESS in a folder above them'),
  create_table: creating(flag, 'If the table is missing, create it with the columns of the files'),
  primary_key: creating(
    someText.optional(),
    'Its key as in CQL, such as "(shop, day), id" (default: that of the export)',
    { ofInput: true },
  ),
  dry_run: writing(flag, 'Convert every row and write nothing to the table'),
  rejects: writing(someText.optional(), "Folder or S3 prefix for bad rows (default: in the job's state)", {
    location: 'write',
    ofRun: true,
    ofInput: true,
  }),
  consistency: consistencyOption('LOCAL_QUORUM'),
  column_consistency: columnConsistency,
  client_timestamps: writing(flag, 'Whether to send write times; false leaves them to the server (default: detected)'),
  concurrency: writing(count(1, 10_000).default(100), 'Requests in flight for each worker', { ofRun: true }),
  rows_per_batch: writing(count(1, 1_000_000).default(1000), 'Rows that are grouped by partition at one time', {
    ofRun: true,
  }),
  ...runOptions,
});

export type ImportRequest = z.output<typeof importRequest>;
export type ImportOptions = z.input<typeof importRequest>;
