// The types that text may be given without being told: each only for the spellings that it gives back unchanged.
import { ByteSink } from './bytes.ts';
import type { ScalarKind } from './cql-type.ts';
import { textEncoder } from './from-text.ts';
import type { Literal } from './literal.ts';
import { BadValue } from './value.ts';

const WHOLE = /^(0|-?[1-9]\d*)$/;

/** In the order in which they are tried. An exponent needs its sign, since 12E45 may be a code. */
const PLAIN_SPELLINGS = new Map<string, RegExp>([
  ['boolean', /^(true|false)$/i],
  ['bigint', WHOLE],
  ['varint', WHOLE],
  ['decimal', /^(?!-0(\.0+)?$)-?((0|[1-9]\d*)(\.\d+)?|[1-9](\.\d+)?[eE][+-]\d{1,3})$/],
  ['date', /^\d{4}-\d\d-\d\d$/],
  ['timestamp', /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d{1,3}0*)?)?(Z|\+00(:?00)?)?$/],
  ['uuid', /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/],
]);
const BARE_IN_JSON = ['boolean', 'bigint', 'varint', 'decimal'];

export function isGuessable(kind: string): boolean {
  return PLAIN_SPELLINGS.has(kind);
}

export function isPlainlySpelled(kind: string, literal: Literal | undefined): boolean {
  return !hasValue(literal) || ('text' in literal && PLAIN_SPELLINGS.get(kind)?.test(literal.text) === true);
}

function hasValue(literal: Literal | undefined): literal is Literal {
  return literal !== undefined && literal.kind !== 'null' && !('text' in literal && literal.text === '');
}

/** Narrows a column's type down as it is shown values. */
export class TypeGuess {
  private kinds = [...PLAIN_SPELLINGS.keys()] as ScalarKind[];
  private hasValues = false;

  /** With `quotesCount`, as in JSON, "12" is text. */
  see(literal: Literal | undefined, quotesCount: boolean): void {
    if (!hasValue(literal)) return;
    this.hasValues = true;
    const isQuoted = quotesCount && literal.kind === 'string';
    this.kinds = this.kinds.filter(
      (kind) => !(isQuoted && BARE_IN_JSON.includes(kind)) && isPlainlySpelled(kind, literal) && fits(kind, literal),
    );
  }

  kind(): ScalarKind {
    return (this.hasValues && this.kinds[0]) || 'text';
  }
}

function fits(kind: ScalarKind, literal: Literal): boolean {
  try {
    return 'text' in literal && textEncoder({ kind }, { decimal_mark: 'point' })(literal.text, new ByteSink(32));
  } catch (error) {
    if (error instanceof BadValue) return false;
    throw error;
  }
}
