// Reads cells' write times and TTLs from the columns that an export with `cell_times`, or DSBulk, has written.
import { quoted } from '../../base/names.ts';
import type { Batch } from '../../formats/source.ts';
import { EXPORTED_AT, SELECTED_TIME, TTL_PREFIX, WRITETIME_PREFIX } from '../../model/added-columns.ts';
import { MAX_TTL } from '../../model/row-layout.ts';
import { literalText } from '../../model/types/literal.ts';
import type { Spelling } from '../../model/types/spelling.ts';
import { parseInstant } from '../../model/types/temporal.ts';
import { BadValue } from '../../model/types/value.ts';
import { NameIndex } from './name-index.ts';
import type { RowConverter } from './row-converter.ts';
import { parseWritetime } from './writetime.ts';

export interface RowTimes {
  /** The write time of what has none of its own. */
  fallback: bigint;
  /** A TTL of 0 is none. Gives `undefined` for a cell that has expired since the export. */
  ofCell(cell: number): { time: bigint; ttl: number } | undefined;
}

/** Columns of the file, or -1. */
interface CellColumns {
  writetime: number;
  ttl: number;
}

/** Its methods throw `BadValue`. */
export class TimeColumns {
  private readonly batch: Batch;
  private readonly spelling: Spelling;
  private readonly jobStart: bigint;
  private readonly exportedAt: number;
  private readonly cells: CellColumns[];

  constructor({ names, layout, binding, spelling }: RowConverter, batch: Batch, jobStart: string) {
    this.batch = batch;
    this.spelling = spelling;
    this.jobStart = BigInt(Date.parse(jobStart)) * 1000n;
    this.exportedAt = names.indexOf(EXPORTED_AT);
    const found = this.exportedAt < 0 ? selectedColumns(names) : ownColumns(names);
    this.cells = layout.columns.map((column) => found[binding.targets.get(column) ?? -1] ?? { writetime: -1, ttl: -1 });
  }

  /** DSBulk does not say when it read a row, so its TTLs count from now. */
  ofRow(row: number): RowTimes {
    const isOurs = this.exportedAt >= 0;
    const exportedAt = this.text(this.exportedAt, row);
    if (isOurs && exportedAt === undefined) throw new BadValue(`${EXPORTED_AT} is null`);
    const fallback = exportedAt === undefined ? this.jobStart : parseInstant(exportedAt, {}) / 1000n;
    const elapsed = isOurs ? Math.max(0, Math.round((Date.now() - Number(fallback / 1000n)) / 1000)) : 0;
    return {
      fallback,
      ofCell: (cell) => {
        const written = this.text(this.cells[cell].writetime, row);
        const time = written === undefined ? fallback : isOurs ? integer(written) : this.foreignTime(written);
        const left = this.text(this.cells[cell].ttl, row);
        if (left === undefined) return { time, ttl: 0 };
        const ttl = Number(integer(left)) - elapsed;
        // In CQL a TTL of 0 is none, and other tools write it so.
        return ttl > 0 || (!isOurs && ttl === 0) ? { time, ttl: Math.min(MAX_TTL, ttl) } : undefined;
      },
    };
  }

  private text(column: number, row: number): string | undefined {
    const literal = column < 0 ? undefined : this.batch.literal(column, row);
    return literal && literal.kind !== 'null' ? literalText(literal) : undefined;
  }

  /** DSBulk writes it as it does a timestamp, which may be a count of any unit. */
  private foreignTime(text: string): bigint {
    if (/^\d{16}$/.test(text)) return parseWritetime(text, { epoch_unit: 'us' });
    if (/^-?\d+$/.test(text) && !this.spelling.epoch_unit)
      throw new BadValue(`the write time ${text} may count any unit; set \`epoch_unit\``);
    try {
      return parseWritetime(text, this.spelling);
    } catch (error) {
      throw error instanceof BadValue ? new BadValue(`${quoted(text)} is no write time: ${error.reason}`) : error;
    }
  }
}

/** By column of the file. */
function ownColumns(names: readonly string[]): CellColumns[] {
  const indexes = new Map(names.map((name, index) => [name, index]));
  return names.map((name) => ({
    writetime: indexes.get(WRITETIME_PREFIX + name) ?? -1,
    ttl: indexes.get(TTL_PREFIX + name) ?? -1,
  }));
}

function selectedColumns(names: readonly string[]): CellColumns[] {
  const index = new NameIndex(names);
  const columns = names.map(() => ({ writetime: -1, ttl: -1 }));
  for (const [column, name] of names.entries()) {
    const [, what, of] = SELECTED_TIME.exec(name) ?? [];
    if (what === undefined) continue;
    const cell = index.find(of);
    if (cell !== undefined) columns[cell][what.toLowerCase() as keyof CellColumns] = column;
  }
  return columns;
}

function integer(text: string): bigint {
  if (/^-?\d{1,19}$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text)) return BigInt(text);
  throw new BadValue(`${quoted(text)} is no write time or TTL`);
}
