import { count, flag, optionGroup, someText, textOrJson, type Values } from '../base/options/declare.ts';
import type { ConsistencyOptions } from '../cassandra/consistency.ts';
import type { TableRequest } from '../cassandra/options.ts';
import type { WhereJson } from '../model/filter/condition.ts';

const rows = optionGroup('Rows', { stored: true });
const scan = optionGroup('Scanning', { stored: true });

export const filterOptions = {
  where: rows(textOrJson<WhereJson>().optional(), 'SQL condition; Cassandra does as much of it as it safely can', {
    repeated: { advice: 'Join the conditions with AND.' },
  }),
  filter: rows(someText.optional(), 'Raw CQL terms for the server, ANDed with `where`', {
    repeated: { advice: 'Join the terms with AND.' },
  }),
  allow_filtering: rows(flag, 'Let more terms be pushed, with ALLOW FILTERING'),
};

export const scanOptions = {
  splits: scan(count(1, 1_000_000).optional(), 'Token ranges to cut the ring into (default: one for 256 MB)'),
  page_size: scan(count(1, 1_000_000).optional(), 'Rows in a page (default: adapts to the size of the rows)'),
};

/** What a source needs of a request. */
export interface ScanRequest
  extends Values<typeof filterOptions & typeof scanOptions>,
    TableRequest,
    ConsistencyOptions {
  /** The time that now() in `where` stands for. Default: when the scan is planned. */
  now?: string;
  /** A condition of the caller's own, which is ANDed with the user's. */
  also?: WhereJson;
  max_workers: number;
  max_rows_per_second?: number;
  max_errors: number;
}
