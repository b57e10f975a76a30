// What workers need to know of the options. It is apart from the schemas so that a worker does not load zod.

/** Where job state lives on one machine unless `state` says otherwise. */
export const DEFAULT_STATE = '.ringferry';

/** Also the name of the job's Step Functions execution, which sets the alphabet and leaves room for a suffix. */
export const JOB_ID: RegExp = /^[A-Za-z0-9_-]{1,64}$/;
