import { JobFailedError } from '../base/errors.ts';
import type { FileWriter } from '../formats/file-format.ts';
import { deltaTable } from './delta/table.ts';
import { plainFiles } from './files/table.ts';
import type { TableFormat, TableLog } from './table-format.ts';

const ALL = [plainFiles, deltaTable];

export const TABLE_FORMATS: readonly TableFormat[] = ALL;

export const TABLE_LOGS: readonly TableLog[] = TABLE_FORMATS.flatMap(({ log }) => log ?? []);

/** What an export's `format` may be. */
export const OUTPUT_FORMATS = ALL.flatMap(({ writers }) => writers.map(({ name }) => name));

/** What writes the files of an export's `format`, and what makes a table of them. */
export function outputFormat(name: string): { table: TableFormat; writer: FileWriter } {
  for (const table of TABLE_FORMATS) {
    const writer = table.writers.find((each) => each.name === name);
    if (writer) return { table, writer };
  }
  throw new JobFailedError(`This release does not write ${name}. Upgrade ringferry.`);
}
