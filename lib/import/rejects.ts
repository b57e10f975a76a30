import type { Batch } from '../formats/source.ts';
import { JobFailedError } from '../job/errors.ts';
import { quoted } from '../job/names.ts';
import type { StepLog } from '../job/step-log.ts';
import { FORMAT_VERSION } from '../job/versioned.ts';
import { ByteSink } from '../types/bytes.ts';
import type { CqlType } from '../types/cql-type.ts';
import { literalEncoder } from '../types/from-text.ts';
import { type Literal, literalJson } from '../types/literal.ts';
import { Misfit } from '../types/scalar.ts';
import { describeValue } from '../types/to-text.ts';
import type { BadRow } from './bad-row.ts';
import { REJECT_FIELD } from './binding.ts';
import type { RowConverter } from './row-converter.ts';

/** A row of a source, with what is needed to show it. */
export interface SourceRow {
  url: string;
  place: string;
  converter: RowConverter;
  batch: Batch;
  row: number;
}

/** A step's bad rows, as JSON Lines that `import` takes again once they are fixed. */
export class RejectedRows {
  count = 0;
  private readonly log: StepLog;

  constructor(log: StepLog) {
    this.log = log;
  }

  add({ url, place, converter, batch, row }: SourceRow, { reason, column }: BadRow): void {
    this.count++;
    // The fields of a malformed record may be out of place, so it is kept as text and cannot be imported unfixed.
    const record = batch.problem(row)?.record;
    const fields = converter.names.flatMap((name, index) => {
      const value =
        record === undefined && name !== '' && name !== REJECT_FIELD ? batch.literal(index, row) : undefined;
      return value ? `${quoted(name)}:${savedJson(value, converter.valueAt(batch, index, row))},` : [];
    });
    const about = { format_version: FORMAT_VERSION, source: url, position: place, column, reason, record };
    this.log.add(`{${fields.join('')}"${REJECT_FIELD}":${JSON.stringify(about)}}`);
  }
}

/** The error for a row that is one bad row too many. */
export function tooManyBadRows({ url, place }: SourceRow, { reason, column }: BadRow): Error {
  const where = column === undefined ? `${url} ${place}` : `${url} ${place}, column ${quoted(column)}`;
  return new JobFailedError(
    `${where}: ${reason.replace(/\.$/, '')}.\nFix that, or raise \`max_errors\` to set such rows aside.`,
  );
}

/** A value as its source has it, unless it would mean something else away from that source, as 1.234 may. */
function savedJson(literal: Literal, read?: { type: CqlType; bytes: Buffer }): string {
  if (!read) return literalJson(literal);
  const again = new ByteSink();
  try {
    if (literalEncoder(read.type, {})(literal, again) && again.written().equals(read.bytes))
      return literalJson(literal);
  } catch (error) {
    if (!(error instanceof Misfit)) throw error;
  }
  return describeValue(read.type, read.bytes, 0, read.bytes.length);
}
