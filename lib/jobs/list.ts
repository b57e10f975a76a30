import type { JobKind } from '../engine/contract.ts';
import type { JobKindName } from './requests.ts';

const KINDS: Record<JobKindName, () => Promise<{ kind: unknown }>> = {
  export: () => import('./export/steps.ts'),
  import: () => import('./import/steps.ts'),
  count: () => import('./count/steps.ts'),
  verify: () => import('./verify/steps.ts'),
  changes: () => import('./changes/steps.ts'),
};

/** Loads the three steps of a kind of job. */
export async function loadKind(name: JobKindName): Promise<JobKind> {
  return (await KINDS[name]()).kind as JobKind;
}
