import * as z from 'zod';
import {
  accepted,
  choice,
  columnConsistency,
  connectionOptions,
  consistencyOption,
  count,
  nameList,
  nameMap,
  runOptions,
  someText,
  tableOptions,
  valueMap,
} from '../base/options/values.ts';
import { MAX_TTL } from '../engine/constants.ts';
import type { WhereJson } from '../model/filter/condition.ts';

const commonRequest = z.strictObject({
  ...connectionOptions,
  ...tableOptions,
  consistency: consistencyOption('LOCAL_ONE'),
  ...runOptions,
});

/** Text, or the JSON form, which the planner checks. */
const textOrJson = <Json>(): z.ZodType<string | Json, string | Json> =>
  z.union([someText, z.array(z.unknown()), z.record(z.string(), z.unknown())], 'it takes text or JSON') as never;

const filterOptions = {
  where: textOrJson<WhereJson>().optional().describe('SQL condition; Cassandra does as much of it as it safely can'),
  filter: someText.optional().describe('Raw CQL terms for the server, ANDed with `where`'),
  allow_filtering: z.boolean().optional().describe('Let more terms be pushed, with ALLOW FILTERING'),
};

const scanOptions = {
  splits: count(1, 1_000_000).optional().describe('Token ranges to cut the ring into (default: one for 256 MB)'),
  page_size: count(1, 1_000_000).optional().describe('Rows in a page (default: adapts to the size of the rows)'),
};

const outputOptions = {
  output: someText.describe('Folder or s3://bucket/prefix to write to'),
  columns: nameList.optional().describe('Columns to export, in this order (default: all)'),
  types: choice(['analytics', 'exact']).default('analytics').describe('What Spark reads natively, or every byte'),
  complex_types: choice(['native', 'json']).default('native').describe('How to write collections, UDTs and tuples'),
  compression: choice(['zstd', 'snappy', 'gzip', 'lz4', 'none'])
    .optional()
    .describe('Codec (default: zstd for Parquet; text is plain or gzip)'),
};

const countRequest = z.strictObject({
  ...connectionOptions,
  ...tableOptions,
  ...filterOptions,
  consistency: consistencyOption('LOCAL_ONE'),
  ...scanOptions,
  ...runOptions,
});

export const exportRequest = z.strictObject({
  ...connectionOptions,
  ...tableOptions,
  ...outputOptions,
  format: choice(['parquet', 'delta', 'arrow', 'csv', 'jsonl']).default('parquet').describe('File format'),
  mode: choice(['error', 'overwrite', 'append']).default('error').describe('What to do when the output holds data'),
  schema: textOrJson<object>().optional().describe('Columns with their output types, such as "id STRING, age BIGINT"'),
  ...filterOptions,
  cell_times: z.boolean().optional().describe("Add each cell's write time and TTL"),
  dialect: choice(['rfc4180', 'dsbulk', 'cqlsh', 'spark'])
    .optional()
    .describe('Write CSV as this tool reads it with its default settings (default: rfc4180)'),
  spreadsheet_safe: z.boolean().optional().describe('In CSV, put an apostrophe before text that starts like a formula'),
  consistency: consistencyOption('LOCAL_ONE'),
  column_consistency: columnConsistency,
  ...scanOptions,
  ...runOptions,
});

export const explainRequest = exportRequest.extend({
  output: someText.optional().describe('A place to check as the output'),
});

export const changesRequest = z.strictObject({
  ...connectionOptions,
  ...tableOptions,
  ...outputOptions,
  format: choice(['parquet', 'delta']).default('parquet').describe('How to store the batches'),
  ...filterOptions,
  follow: z.boolean().optional().describe('Keep writing batches until stopped'),
  interval: count(1, 86_400 * 7)
    .optional()
    .describe('Seconds from the start of one batch to the next (default: 300)'),
  consistency: consistencyOption('LOCAL_QUORUM'),
  ...scanOptions,
  ...runOptions,
});

/** How to read files. Whatever is left out is detected, or asked for where a file is ambiguous. */
const sourceOptions = {
  input: someText.describe('File, folder, s3://bucket/prefix or glob to read; - is standard input'),
  format: choice(['parquet', 'arrow', 'csv', 'tsv', 'jsonl', 'json'])
    .optional()
    .describe('File format (default: detected)'),
  mapping: nameMap.optional().describe('Which table column each file column is, as file=table pairs'),
  ignore_columns: nameList.optional().describe('File columns to leave out'),
  constants: valueMap.optional().describe('Values for table columns that the files lack, as column=value pairs'),
  header: z.boolean().optional().describe("Whether CSV has a header; without one, fields are in the table's order"),
  columns: nameList.optional().describe('Names of the fields of CSV or of JSON lists, in order, in place of a header'),
  delimiter: z
    .preprocess(
      (input) => (input === 'tab' || input === '\\t' ? '\t' : input),
      z.string().regex(/^[^"\r\n\u0080-\uffff]$/, 'give one ASCII character, or tab'),
    )
    .optional()
    .describe('CSV field separator (default: detected among comma, semicolon, tab and bar)') as z.ZodOptional<
    z.ZodType<string, string>
  >,
  dialect: choice(['rfc4180', 'dsbulk', 'cqlsh', 'cqlsh-py39', 'cqlsh-py310', 'spark'])
    .optional()
    .describe('Who wrote the CSV, which says how it escapes quotes and backslashes (default: detected)'),
  multiline: z
    .boolean()
    .optional()
    .describe('Whether a quoted CSV field may hold a newline; false lets a file be cut (default: true)'),
  encoding: accepted((name) => new TextDecoder(name), 'name an encoding such as utf-8, utf-16le or windows-1252')
    .optional()
    .describe('Encoding of text without a byte-order mark (default: utf-8)'),
  null_value: z
    .union([someText, z.array(someText).min(1)], 'it takes text, or a list of texts')
    .optional()
    .describe(
      'Text that means null; in CSV, only when it is not in quotes. Repeat the flag, or give a list, for several',
    ),
  date_order: choice(['dmy', 'mdy', 'ymd']).optional().describe('How to read a date such as 01/02/2020'),
  decimal_mark: choice(['point', 'comma']).optional().describe('How to read a number such as 1,234'),
  time_zone: accepted((timeZone) => new Intl.DateTimeFormat('en-US', { timeZone }), 'name a zone such as Europe/Oslo')
    .optional()
    .describe('Zone of times that have none (default: UTC)'),
  epoch_unit: choice(['s', 'ms', 'us', 'ns', 'd'])
    .optional()
    .describe('What a bare number counts: since 1970 for a timestamp or a date, and also for a time or a duration'),
  blob_encoding: choice(['hex', 'base64', 'utf8', 'escape'])
    .optional()
    .describe("How text spells a blob; escape is DuckDB's"),
  literals: choice(['cql', 'python', 'duckdb'])
    .optional()
    .describe('Who wrote nested values as text (default: detected)'),
  allow_rounding: z.boolean().optional().describe('Let a float, timestamp or date lose digits that it cannot hold'),
  split_size: count(1, Number.MAX_SAFE_INTEGER)
    .optional()
    .describe('Bytes of input for a unit (default: 16 to 256 MB)'),
};

export const importRequest = z.strictObject({
  ...connectionOptions,
  ...tableOptions,
  ...sourceOptions,
  nulls: choice(['write', 'skip'])
    .default('write')
    .describe('Whether a null clears the stored cell or leaves it alone'),
  ordered: z
    .boolean()
    .optional()
    .describe('Apply all files in name order, with one worker (default: true with a delete flag)'),
  delete_flag_column: someText.optional().describe('File column that marks rows to delete'),
  delete_flag_value: someText.optional().describe('Its value for those rows, in any letter case'),
  ttl: count(0, MAX_TTL).optional().describe('Seconds until the written cells expire'),
  writetime_column: someText
    .optional()
    .describe("File column with each row's write time: a timestamp, or microseconds"),
  condition: choice(['if_not_exists', 'if_exists']).optional().describe('Write each row only on this condition'),
  counters: choice(['set', 'add']).optional().describe('For a counter table: reach the value, or add it'),
  cell_times: z
    .boolean()
    .optional()
    .describe('Restore the write times and TTLs that an export with cell times, or DSBulk, has written'),
  checkpoint: someText
    .optional()
    .describe('Folder or S3 prefix that remembers loaded files, so that only new ones load'),
  follow: z.boolean().optional().describe('With a checkpoint, keep watching the input until stopped'),
  interval: count(1, 86_400).optional().describe('Seconds between looks at the input (default: 2)'),
  settle_seconds: count(0, 86_400)
    .optional()
    .describe('How long a local file must be unchanged before a checkpoint takes it (default: 5)'),
  wait_for_success: z
    .boolean()
    .optional()
    .describe('With a checkpoint, take only files with a _SUCCESS in a folder above them'),
  dry_run: z.boolean().optional().describe('Convert every row and write nothing to the table'),
  rejects: someText.optional().describe("Folder or S3 prefix for bad rows (default: in the job's state)"),
  consistency: consistencyOption('LOCAL_QUORUM'),
  column_consistency: columnConsistency,
  client_timestamps: z
    .boolean()
    .optional()
    .describe('Whether to send write times; false leaves them to the server (default: detected)'),
  concurrency: count(1, 10_000).default(100).describe('Requests in flight for each worker'),
  rows_per_batch: count(1, 1_000_000).default(1000).describe('Rows that are grouped by partition at one time'),
  ...runOptions,
});

const verifyRequest = z.strictObject({
  ...connectionOptions,
  ...tableOptions,
  ...sourceOptions,
  consistency: consistencyOption('LOCAL_QUORUM'),
  concurrency: count(1, 10_000)
    .default(100)
    .describe('Look-ups in flight for each worker, for files that are not an export'),
  page_size: scanOptions.page_size,
  ...runOptions,
});

const { job_id, state, stack, ...changeable } = runOptions;

/** Which job, and where its state is. */
export const jobRequest = z.strictObject({ job_id, state, stack });

/** What may be changed when a job is resumed. The rest is as it was planned. */
export const resumeRequest = jobRequest.extend({
  ...changeable,
  max_errors: changeable.max_errors.unwrap().optional().describe('Bad rows to tolerate'),
  connection: tableOptions.connection,
  ...connectionOptions,
});

/** The schema of each kind of job. Flags and the option reference derive from these. */
export const REQUESTS = {
  export: exportRequest,
  import: importRequest,
  count: countRequest,
  verify: verifyRequest,
  changes: changesRequest,
};

export type JobKindName = keyof typeof REQUESTS;

/** What every job's request holds, once it has been checked. */
export type CommonRequest = z.output<typeof commonRequest>;
export type ExportRequest = z.output<typeof exportRequest>;
export type ExplainRequest = z.output<typeof explainRequest>;
export type ScanRequest = z.output<typeof countRequest> & { max_workers: number };
export type ChangesRequest = z.output<typeof changesRequest>;
export type VerifyRequest = z.output<typeof verifyRequest>;
export type ResumeRequest = z.output<typeof resumeRequest>;
export type ImportRequest = z.output<typeof importRequest>;
/** The part of a request that says how to read files. */
export type SourceRequest = Pick<ImportRequest, keyof typeof sourceOptions>;

// What the library's functions take.
export type ExportOptions = z.input<typeof exportRequest>;
export type ExplainOptions = z.input<typeof explainRequest>;
export type CountOptions = z.input<typeof countRequest>;
export type ImportOptions = z.input<typeof importRequest>;
export type VerifyOptions = z.input<typeof verifyRequest>;
export type ChangesOptions = z.input<typeof changesRequest>;
export type JobOptions = z.input<typeof jobRequest> & { job_id: string };
export type ResumeOptions = z.input<typeof resumeRequest> & { job_id: string };
