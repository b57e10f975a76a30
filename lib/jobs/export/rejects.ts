import { JobFailedError } from '../../base/errors.ts';
import { quoted } from '../../base/names.ts';
import { FIRST_VERSION } from '../../base/versioned.ts';
import type { BadCell } from '../../formats/data-file.ts';
import { type Cells, cellAt } from '../../model/cells.ts';
import { describeCell, describeKey } from '../../model/describe-row.ts';
import { displayName, primaryKey } from '../../model/table.ts';
import { typeName } from '../../model/types/cql-type.ts';
import { abbreviate } from '../../model/types/to-text.ts';
import { cellsOf } from '../../sources/query.ts';
import type { PendingFile } from '../../storage/pending-file.ts';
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
