/** How both runners retry a step after a transient failure: for up to a minute, on top of the step's own tries. */
export const STEP_RETRY = { retries: 5, firstSeconds: 2, factor: 2, mostSeconds: 30 };
