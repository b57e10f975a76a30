import * as z from 'zod';
import { count, flag, optionGroup } from '../../base/options/declare.ts';
import { runOptions } from '../../engine/options.ts';

const cleaning = optionGroup('Cleaning');

export const cleanRequest = z.strictObject({
  older_than: cleaning(count(0, 100_000).default(7), 'Days for which a job must have been idle'),
  dry_run: cleaning(flag, 'Say what would be removed, and remove nothing'),
  state: runOptions.state,
  stack: runOptions.stack,
});

export type CleanRequest = z.output<typeof cleanRequest>;
export type CleanOptions = z.input<typeof cleanRequest>;
