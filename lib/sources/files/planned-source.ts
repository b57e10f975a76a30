// A file's source with what the plan adds to it and takes from it: columns, and markers for null.
import type { Batch, CellEncode, RangeIndex, Source } from '../../formats/source.ts';
import { REJECT_FIELD } from '../../model/added-columns.ts';
import type { CqlType } from '../../model/types/cql-type.ts';
import { textEncoder } from '../../model/types/from-text.ts';
import { isNullMarker, type Literal } from '../../model/types/literal.ts';
import { type NullValue, nullMarkers, type Spelling } from '../../model/types/spelling.ts';

export interface SourceChanges {
  /** Columns that have one value for the whole file, as text. */
  constants: [string, string | null][];
  /** A column that pandas did not store. */
  range_index?: RangeIndex;
  /** Columns of the file that are no part of its Delta table. */
  hidden?: string[];
  /** For a format other than CSV, whose own layout has it. */
  null_value?: NullValue;
}

interface AddedColumn {
  name: string;
  text(batch: Batch, row: number): string | null;
}

interface ChangedBatch extends Batch {
  inner: Batch;
}

const NULL: Literal = { kind: 'null' };

/** The added columns come before the file's own. A hidden one has the name '', which nothing is bound to. */
export function asPlanned(source: Source, changes: SourceChanges): Source {
  const added = addedColumns(changes);
  const hidden = changes.hidden ?? [];
  const markers = nullMarkers(changes.null_value);
  if (added.length + hidden.length + markers.length === 0) return source;

  // A rejects file has had its nulls settled.
  const isMarker = (literal?: Literal): boolean =>
    isNullMarker(literal, markers) && !source.names.includes(REJECT_FIELD);

  function literalAt(batch: Batch, column: number, row: number): Literal | undefined {
    if (column >= added.length) {
      const literal = batch.literal(column - added.length, row);
      return isMarker(literal) ? NULL : literal;
    }
    const text = added[column].text(batch, row);
    return text === null ? NULL : { kind: 'string', text };
  }

  function ownEncoder(column: number, type: CqlType, spelling: Spelling): CellEncode {
    const encode = source.encoder(column, type, spelling);
    if (markers.length === 0) return encode;
    return (batch, row, out) => !isMarker(batch.literal(column, row)) && encode(batch, row, out);
  }

  return {
    growing: source.growing,
    families: (column) => (column >= added.length && source.families?.(column - added.length)) || ['string'],
    cqlType: (column, name) => (column >= added.length ? source.cqlType?.(column - added.length, name) : undefined),
    get names() {
      return [...added.map(({ name }) => name), ...source.names.map((name) => (hidden.includes(name) ? '' : name))];
    },
    encoder(column, type, spelling) {
      const isAdded = column < added.length;
      const encode = isAdded
        ? addedEncoder(added[column], type, spelling)
        : ownEncoder(column - added.length, type, spelling);
      return (batch, row, out) => encode((batch as ChangedBatch).inner, row, out);
    },
    async *batches(span, resume) {
      for await (const batch of source.batches(span, resume)) {
        const changed: ChangedBatch = {
          inner: batch,
          rows: batch.rows,
          share: batch.share,
          place: (row) => batch.place(row),
          problem: (row) => batch.problem(row),
          literal: (column, row) => literalAt(batch, column, row),
        };
        yield changed;
      }
    },
  };
}

function addedColumns({ constants, range_index: index }: SourceChanges): AddedColumn[] {
  const added = constants.map(([name, text]): AddedColumn => ({ name, text: () => text }));
  if (!index) return added;
  const text = (batch: Batch, row: number): string => String(index.start + index.step * batch.place(row).offset);
  return [...added, { name: index.name, text }];
}

function addedEncoder(column: AddedColumn, type: CqlType, spelling: Spelling): CellEncode {
  const encode = textEncoder(type, { ...spelling, decimal_mark: 'point' });
  return (batch, row, out) => {
    const text = column.text(batch, row);
    return text !== null && encode(text, out);
  };
}
