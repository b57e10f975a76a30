import * as z from 'zod';
import { connectionOptions, consistencyOption, tableOptions } from '../../cassandra/options.ts';
import { runOptions } from '../../engine/options.ts';
import { filterOptions, scanOptions } from '../../sources/options.ts';

export const countRequest = z.strictObject({
  ...connectionOptions,
  ...tableOptions,
  ...filterOptions,
  consistency: consistencyOption('LOCAL_ONE'),
  ...scanOptions,
  ...runOptions,
});

export type CountRequest = z.output<typeof countRequest>;
export type CountOptions = z.input<typeof countRequest>;
