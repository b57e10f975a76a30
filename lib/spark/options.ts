// Spark's options, which are text with names in lower case, as requests.

import * as z from 'zod';
import { InvalidRequestError } from '../base/errors.ts';
import { flag, omit, optionGroup, someText } from '../base/options/declare.ts';
import { listOptions } from '../base/options/list.ts';
import { parseRequest } from '../base/options/parse.ts';
import { fromText } from '../cli/from-text.ts';
import { runOptions } from '../engine/options.ts';
import { readRequest, writeRequest } from '../jobs/stream-options.ts';
import { scanOptions } from '../sources/options.ts';

export type SparkOptions = Record<string, string>;

const spark = optionGroup('Spark');
const { max_workers } = runOptions;

export const sparkRead = readRequest.extend({
  max_workers,
  splits: scanOptions.splits,
  push_filters: spark(flag, "Give Spark's filters to Cassandra; only for a DataFrame that is used once"),
});
export const sparkWrite = writeRequest.omit({ state: true, job_id: true }).extend({ max_workers });
export const sparkFeed = z.strictObject({
  feed: spark(someText, 'Folder or s3://bucket/prefix of a change feed'),
  keyspace: readRequest.shape.keyspace.optional(),
  table: readRequest.shape.table.optional(),
});

/** Spark passes its own options on. */
const SPARKS_OWN = ['checkpointlocation', 'queryname'];
/** Programs give one set of options to readers and writers. These would change which rows or columns there are. */
const NEVER_IDLE = [
  'feed',
  'where',
  'filter',
  'columns',
  'schema',
  'column_types',
  'cell_times',
  'sstables',
  'backup_name',
];

/** An option that only another kind of call takes is left out, unless that could change the result. */
export function requestFrom<Schema extends z.ZodObject>(schema: Schema, options: SparkOptions): z.output<Schema> {
  expectPlainUse(options, 'feed' in schema.shape);
  const others = [sparkRead, sparkWrite].flatMap(({ shape }) => Object.keys(shape));
  const idle = others.filter((name) => !(name in schema.shape) && !NEVER_IDLE.includes(name));
  const types = new Map(listOptions(schema).map(({ name, type }) => [name, type]));
  const given = Object.entries(omit(options, [...SPARKS_OWN, ...idle]));
  return parseRequest(
    schema,
    Object.fromEntries(given.map(([name, text]) => [name, fromText(types.get(name) ?? '', text)])),
  );
}

/** Names the mistakes for which "unknown option" would mislead. */
function expectPlainUse(options: SparkOptions, isFeed: boolean): void {
  const refusals: [unknown, string][] = [
    [
      Object.keys(options).some((name) => name.startsWith('option.')),
      "ringferry cannot be a table of Spark's catalog. Use CREATE TEMPORARY VIEW … USING ringferry.",
    ],
    ['path' in options, 'ringferry takes no path. Call load() or save() without one, and set `keyspace` and `table`.'],
    [
      isFeed && !('feed' in options),
      'A stream follows a change feed. Set `feed` to the output of the command changes.',
    ],
    [
      isFeed && ('where' in options || 'filter' in options),
      "A stream has all of its feed's rows. Call filter() on it, or give `where` to the command changes.",
    ],
  ];
  const refusal = refusals.find(([applies]) => applies);
  if (refusal) throw new InvalidRequestError(refusal[1]);
}
