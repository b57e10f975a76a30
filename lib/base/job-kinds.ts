/** The kinds of job, by name. Nothing down here knows one: `jobs/list.ts` adds them all to this type. */
// biome-ignore lint/suspicious/noEmptyInterface: only an interface can be added to
export interface JobKinds {}

export type JobKindName = keyof JobKinds;
