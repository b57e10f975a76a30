import { describeCell, describeKey } from '../cassandra/describe-row.ts';
import { type Cells, cellAt } from '../cassandra/page.ts';
import { displayName, primaryKey } from '../cassandra/table.ts';
import { JobFailedError } from '../job/errors.ts';
import { quoted } from '../job/names.ts';
import { FIRST_VERSION } from '../job/versioned.ts';
import { cellsOf } from '../scan/query.ts';
import type { PendingFile } from '../storage/pending-file.ts';
import { typeName } from '../types/cql-type.ts';
import { abbreviate } from '../types/to-text.ts';
import type { BadCell } from './data-file.ts';
import type { ExportDetails } from './plan.ts';

type Described = Pick<ExportDetails, 'table' | 'schema'> & { query: Pick<ExportDetails['query'], 'selected'> };

/** Lists values that do not fit in a JSON Lines file, and stops the job when too many rows have one. */
export class Rejects {
  private readonly details: Described;
  private readonly file: PendingFile;
  private readonly allowed: number;

  constructor(details: Described, file: PendingFile, allowed: number) {
    this.details = details;
    this.file = file;
    this.allowed = allowed;
  }

  /** `badCells` are in row order. */
  async add(cells: Cells, badCells: BadCell[]): Promise<void> {
    let lines = '';
    for (const [index, { row, column, reason }] of badCells.entries()) {
      const { name, type } = this.details.schema.columns[column];
      const key = describeKey(
        this.details.table,
        cells,
        row,
        cellsOf(this.details.query, primaryKey(this.details.table)),
      );
      const value = describeCell(type, cells, row, column);
      if (row !== badCells[index - 1]?.row && ++this.file.rows > this.allowed) {
        throw new JobFailedError(
          `${displayName(this.details.table)} row ${abbreviate(key)}, column ${quoted(name)}: ` +
            `the ${typeName(type)} ${abbreviate(value)} does not fit, because ${reason}.\n` +
            'Start a new job with `types` exact to keep every value, or raise `max_errors` to write null and list it in a rejects file.',
        );
      }
      const bytes = cellAt(cells, row, column)?.toString('hex');
      lines += `{"format_version":${FIRST_VERSION},"key":${key},"column":${quoted(name)},"value":${value},`;
      lines += `"cql_bytes":"${bytes}","reason":${quoted(reason)}}\n`;
    }
    await this.file.write(Buffer.from(lines));
  }
}
