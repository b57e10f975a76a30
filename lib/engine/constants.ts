// What workers need to know of the options. It is apart from the schemas so that a worker does not load zod.

export const CONSISTENCY_LEVELS = [
  'ONE',
  'TWO',
  'THREE',
  'QUORUM',
  'ALL',
  'LOCAL_ONE',
  'LOCAL_QUORUM',
  'EACH_QUORUM',
] as const;

export type Consistency = (typeof CONSISTENCY_LEVELS)[number];

/** Where job state lives on one machine unless `state` says otherwise. */
export const DEFAULT_STATE = '.ringferry';

/** Also the name of the job's Step Functions execution, which sets the alphabet and leaves room for a suffix. */
export const JOB_ID: RegExp = /^[A-Za-z0-9_-]{1,64}$/;

/** The longest that Cassandra allows: 20 years. */
export const MAX_TTL = 630_720_000;
