import { REJECT_FIELD } from '../formats/added-columns.ts';
import type { Batch, Source } from '../formats/source.ts';
import type { Literal } from '../types/literal.ts';

interface Marked extends Batch {
  inner: Batch;
}

/** A source in which a value with the given text is null. */
export function withNullValue(source: Source, marker?: string): Source {
  if (marker === undefined) return source;
  // A rejects file has had its nulls settled.
  const isMarker = (literal?: Literal): boolean =>
    literal !== undefined && 'text' in literal && literal.text === marker && !source.names.includes(REJECT_FIELD);
  return {
    growing: source.growing,
    families: source.families,
    get names() {
      return source.names;
    },
    encoder(column, type, spelling) {
      const encode = source.encoder(column, type, spelling);
      return (batch, row, out) => {
        const { inner } = batch as Marked;
        return isMarker(inner.literal(column, row)) ? false : encode(inner, row, out);
      };
    },
    async *batches(span, resume) {
      for await (const batch of source.batches(span, resume)) {
        const marked: Marked = {
          inner: batch,
          rows: batch.rows,
          share: batch.share,
          place: (row) => batch.place(row),
          problem: (row) => batch.problem(row),
          literal(column, row) {
            const literal = batch.literal(column, row);
            return isMarker(literal) ? { kind: 'null' } : literal;
          },
        };
        yield marked;
      }
    },
  };
}
