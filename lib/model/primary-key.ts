import { InvalidRequestError } from '../base/errors.ts';
import { asCqlName } from '../base/names.ts';
import { Tokens } from './filter/tokens.ts';
import type { TableColumn } from './table.ts';

export type KeyColumn = Omit<TableColumn, 'type'>;

/** Reads a key as CQL writes it, such as `(a, b), c`. A clustering column may have ASC or DESC after it. */
export function parsePrimaryKey(text: string): KeyColumn[] {
  const tokens = new Tokens('primary_key', text, 'sql');
  const isWrapped = tokens.take('PRIMARY', 'KEY') || tokens.sees('(', '(');
  if (isWrapped) tokens.expect('(');
  const key: KeyColumn[] = [];
  const isComposite = tokens.take('(');
  do key.push({ name: nameFrom(tokens), kind: 'partition_key' });
  while (isComposite && tokens.take(','));
  if (isComposite) tokens.expect(')');
  while (tokens.take(',')) {
    const name = nameFrom(tokens);
    const order = tokens.take('DESC') ? 'desc' : 'asc';
    if (order === 'asc') tokens.take('ASC');
    key.push({ name, kind: 'clustering', order });
  }
  if (isWrapped) tokens.expect(')');
  if (tokens.peek().kind !== 'end') throw tokens.error('expected a key such as (a, b), c');
  if (new Set(key.map(({ name }) => name)).size < key.length)
    throw new InvalidRequestError('`primary_key` names a column twice. Name each once.');
  return key;
}

function nameFrom(tokens: Tokens): string {
  const { kind, text } = tokens.peek();
  if (kind !== 'word' && !text.startsWith('"')) throw tokens.error('expected a column');
  tokens.next();
  return kind === 'word' ? text : asCqlName(text);
}
