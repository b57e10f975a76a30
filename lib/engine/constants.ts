// These are apart from the options' schemas so that a worker does not load zod.

/** Where job state lives on one machine unless `state` says otherwise. */
export const DEFAULT_STATE = '.ringferry';

/** Also the name of the job's Step Functions execution, which sets the alphabet and leaves room for a suffix. */
export const JOB_ID: RegExp = /^[A-Za-z0-9_-]{1,64}$/;

/** How both runners retry a step after a transient failure: for up to a minute, on top of the step's own tries. */
export const STEP_RETRY = { retries: 5, firstSeconds: 2, factor: 2, mostSeconds: 30 };
