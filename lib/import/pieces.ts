import type { CsvLayout } from '../formats/csv-source.ts';
import type { JsonLayout } from '../formats/json-source.ts';
import type { Batch, Place, Source, SourceFile, Span } from '../formats/source.ts';
import { textEncoder } from '../types/from-text.ts';
import type { Spelling } from '../types/spelling.ts';
import { withNullValue } from './null-value.ts';

export type FileLayout =
  { format: 'parquet' | 'arrow' } | ({ format: 'csv' } & CsvLayout) | ({ format: 'json' } & JsonLayout);

/** A file or a part of one, with all that a worker needs to read it as the planner did. */
export interface Piece extends Span {
  key: string;
  size: number;
  version: string;
  layout: FileLayout;
  spelling: Spelling;
  /** Columns that have one value for the whole file, as text. */
  constants: [string, string | null][];
  /** About how many bytes it holds once decoded. */
  weight: number;
  /** Of the whole file, if a manifest gives it and it is to be checked. */
  sha256?: string;
  /** For a format other than CSV, whose own layout has it. */
  null_value?: string;
}

/** Opens a file in its format. Each reader is loaded only if it is needed. */
export async function openFile(file: SourceFile, layout: FileLayout): Promise<Source> {
  switch (layout.format) {
    case 'csv':
      return (await import('../formats/csv-source.ts')).csvSource(file, layout);
    case 'json':
      return (await import('../formats/json-source.ts')).jsonSource(file, layout);
    case 'parquet':
      return (await import('../formats/parquet-source.ts')).openParquet(file);
    case 'arrow':
      return (await import('../formats/arrow-source.ts')).openArrow(file);
  }
}

/** A piece's file with the columns and the nulls that the plan gives it. */
export function asPlanned(source: Source, { constants, null_value }: Pick<Piece, 'constants' | 'null_value'>): Source {
  return withNullValue(withConstants(source, constants), null_value);
}

interface Widened extends Batch {
  inner: Batch;
}

/** Puts constant columns before a source's own. */
function withConstants(source: Source, constants: Piece['constants']): Source {
  if (constants.length === 0) return source;
  const { length } = constants;
  return {
    growing: source.growing,
    families:
      source.families && ((column) => (column < length ? ['string'] : (source.families?.(column - length) ?? []))),
    get names() {
      return [...constants.map(([name]) => name), ...source.names];
    },
    encoder(column, type, spelling) {
      if (column >= length) {
        const encode = source.encoder(column - length, type, spelling);
        return (batch, row, out) => encode((batch as Widened).inner, row, out);
      }
      const [encode, text] = [textEncoder(type, { ...spelling, decimal_mark: 'point' }), constants[column][1]];
      return (_batch, _row, out) => text !== null && encode(text, out);
    },
    async *batches(span, resume) {
      for await (const batch of source.batches(span, resume)) {
        const widened: Widened = {
          inner: batch,
          rows: batch.rows,
          share: batch.share,
          place: (row) => batch.place(row),
          problem: (row) => batch.problem(row),
          literal(column, row) {
            if (column >= length) return batch.literal(column - length, row);
            const text = constants[column][1];
            return text === null ? { kind: 'null' } : { kind: 'string', text };
          },
        };
        yield widened;
      }
    },
  };
}

/** A row's place for a person: its line, or its number. Lines are not counted across the cuts in a file. */
export function describePlace({ layout, from }: Pick<Piece, 'layout' | 'from'>, { position }: Place): string {
  if (layout.format === 'parquet' || layout.format === 'arrow') return `row ${position}`;
  return from.position === 0 ? `line ${position} after byte ${from.offset}` : `line ${position}`;
}
