import * as z from 'zod';
import { connectionOptions, consistencyOption, tableOptions, tablesOption } from '../../cassandra/options.ts';
import { runOptions } from '../../engine/options.ts';
import { filterOptions, scanOptions, sstableOptions } from '../../sources/options.ts';

export const countRequest = z.strictObject({
  ...connectionOptions,
  ...tableOptions,
  tables: tablesOption('Several tables, as names or globs, in place of `table`', { insteadOf: { option: 'table' } }),
  ...filterOptions,
  ...sstableOptions,
  consistency: consistencyOption('LOCAL_ONE'),
  ...scanOptions,
  ...runOptions,
});

export type CountRequest = z.output<typeof countRequest>;
export type CountOptions = z.input<typeof countRequest>;
