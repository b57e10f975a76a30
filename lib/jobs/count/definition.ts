import type { JobDefinition } from '../../engine/definition.ts';
import type { CountRequest } from './options.ts';

export const countJob: JobDefinition<CountRequest> = {
  summary: 'Count the rows that match, in parallel',
  functionName: 'countRows',
  options: async () => (await import('./options.ts')).countRequest,
  load: async () => (await import('./steps.ts')).steps,
  summarize: ({ rows }) => [String(rows)],
};
