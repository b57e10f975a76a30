import * as z from 'zod';
import { choice, count, flag, optionGroup } from '../../base/options/declare.ts';
import { connectionOptions, consistencyOption, tableOptions } from '../../cassandra/options.ts';
import { runOptions } from '../../engine/options.ts';
import { filterOptions, scanOptions, sstableOptions } from '../../sources/options.ts';
import { output, outputOptions } from '../export/options.ts';

const following = optionGroup('Following', { stored: true, local: 'unused' });

export const changesRequest = z.strictObject({
  ...connectionOptions,
  ...tableOptions,
  ...outputOptions,
  format: output(choice(['parquet', 'delta']).default('parquet'), 'How to store the batches'),
  ...filterOptions,
  ...sstableOptions,
  follow: following(flag, 'Keep writing batches until stopped', { local: 'triggers' }),
  interval: following(
    count(1, 86_400 * 7).optional(),
    'Seconds from the start of one batch to the next (default: 300)',
  ),
  consistency: consistencyOption('LOCAL_QUORUM'),
  ...scanOptions,
  ...runOptions,
});

export type ChangesRequest = z.output<typeof changesRequest>;
export type ChangesOptions = z.input<typeof changesRequest>;
