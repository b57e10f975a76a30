import { type CqlType, SCALAR_KINDS, type UserTypes } from './cql-type.ts';

const TOKEN = /"(?:[^"]|"")*"|'(?:[^']|'')*'|\w+|\S/g;

/** Parses a type as `system_schema` spells it, such as `map<text, frozen<"Address">>`. */
export function parseType(text: string, userTypes: UserTypes = new Map(), insideFrozen = false): CqlType {
  const tokens: string[] = text.match(TOKEN) ?? [];
  const unreadable = (): Error => new Error(`Cannot read the CQL type ${text}.`);

  function take(expected?: string): string {
    const token = tokens.shift();
    if (token === undefined || (expected !== undefined && token !== expected)) throw unreadable();
    return token;
  }

  function type(frozen: boolean): CqlType {
    const word = take();
    if (tokens[0] !== '<') return named(word, frozen);
    take('<');
    const result = generic(word, frozen);
    take('>');
    return result;
  }

  function generic(word: string, frozen: boolean): CqlType {
    if (word === 'frozen') return type(true);
    const first = type(true);
    switch (word) {
      case 'list':
      case 'set':
        return { kind: word, element: first, frozen };
      case 'map':
        take(',');
        return { kind: 'map', key: first, value: type(true), frozen };
      case 'vector':
        take(',');
        return { kind: 'vector', element: first, dimensions: Number(take()) };
      case 'tuple': {
        const types = [first];
        while (tokens[0] === ',' && take()) types.push(type(true));
        return { kind: 'tuple', fields: types.map((each, index) => ({ name: `_${index + 1}`, type: each })) };
      }
      default:
        throw unreadable();
    }
  }

  function named(word: string, frozen: boolean): CqlType {
    if (word.startsWith("'")) return { kind: 'custom', class_name: word.slice(1, -1) };
    const kind = SCALAR_KINDS.find((each) => each === (word === 'varchar' ? 'text' : word));
    if (kind) return { kind };
    const name = word.startsWith('"') ? word.slice(1, -1).replaceAll('""', '"') : word;
    const fields = userTypes.get(name)?.map((field) => ({ ...field, type: parseType(field.type, userTypes, true) }));
    if (!fields) throw unreadable();
    return { kind: 'udt', name, fields, frozen };
  }

  const result = type(insideFrozen);
  if (tokens.length > 0) throw unreadable();
  return result;
}
