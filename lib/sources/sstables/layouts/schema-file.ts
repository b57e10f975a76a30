// Reads a backup's schema.cql, as Cassandra writes it for one table or as a driver does for a cluster.
import { InvalidRequestError } from '../../../base/errors.ts';
import { asCqlName } from '../../../base/names.ts';
import type { ColumnSchema, TypeSchema } from '../../../model/keyspace.ts';
import type { Replication } from '../../../model/ring/token-map.ts';

export interface DeclaredTable {
  name: string;
  /** The key in its order, and then the others. */
  columns: ColumnSchema[];
  isCompact: boolean;
  /** In microseconds, when each column was dropped. */
  dropped: [string, string][];
  /** Those of its keyspace. */
  types: TypeSchema[];
}

export interface DeclaredKeyspace {
  replication?: Replication;
  types: TypeSchema[];
  tables: Map<string, DeclaredTable>;
  views: string[];
}

const TOKEN = /\/\*.*?\*\/|(?:--|\/\/)[^\n]*|\$\$.*?\$\$|'[^']*(?:''[^']*)*'|"[^"]*(?:""[^"]*)*"|-?\w+|\S/gs;
const COMMENT = /^(\/\*|--|\/\/)/;
/** From 4.0 on, a table with COMPACT STORAGE is inside a comment. The headers of its files check what that says. */
const APPROXIMATE = /^\/\*.*?to reproduce this schema\)(.*)\*\/$/s;
const AFTER_TYPE = ['static', 'primary', 'masked'];

/** The keyspaces by name. `url` is for messages. */
export function parseSchemaFile(text: string, url: string): Map<string, DeclaredKeyspace> {
  const tokens = (text.match(TOKEN) ?? [])
    .flatMap((token) => APPROXIMATE.exec(token)?.[1].match(TOKEN) ?? [token])
    .filter((token) => !COMMENT.test(token))
    .map((token) => (/^["']/.test(token) ? token : token.toLowerCase()));
  const keyspaces = new Map<string, DeclaredKeyspace>();
  try {
    if (tokens.length > 0 && tokens.at(-1) !== ';') throw new Error('its last statement has no end');
    for (const statement of split(tokens, ';', false)) apply(statement, keyspaces);
  } catch (error) {
    throw new InvalidRequestError(
      `${url} cannot be read: ${(error as Error).message}. Copy it again, or choose another \`backup_name\`.`,
    );
  }
  return keyspaces;
}

function apply(statement: string[], keyspaces: Map<string, DeclaredKeyspace>): void {
  const isView = statement[1] === 'materialized';
  const kind = isView ? 'create view' : statement.slice(0, 2).join(' ');
  if (!['create keyspace', 'create type', 'create table', 'create view', 'alter table'].includes(kind)) return;
  const afterKind = statement.slice(isView ? 3 : 2);
  const [first, dot, second = '', ...rest] = afterKind.slice(afterKind[0] === 'if' ? 3 : 0);
  const keyspace: DeclaredKeyspace = keyspaces.get(asCqlName(first)) ?? { types: [], tables: new Map(), views: [] };
  keyspaces.set(asCqlName(first), keyspace);
  const name = asCqlName(second);
  if (kind === 'create keyspace') keyspace.replication = replicationIn(statement);
  else if (dot !== '.') throw new Error(`${first} has no keyspace`);
  else if (kind === 'create view') keyspace.views.push(name);
  else if (kind === 'create type') keyspace.types.push({ name, fields: split(inBrackets(rest), ',').map(namedType) });
  else if (kind === 'create table') keyspace.tables.set(name, { name, ...tableIn(rest), types: keyspace.types });
  else alter(keyspace.tables.get(name), rest);
}

function replicationIn(statement: string[]): Replication {
  const entries = split(inBrackets(statement.slice(statement.indexOf('{'))), ',');
  const text = (token: string): string => token.replace(/^'|'$/g, '').replaceAll("''", "'");
  return Object.fromEntries(entries.map(([name, , value]) => [text(name), text(value)]));
}

function tableIn(tokens: string[]): Omit<DeclaredTable, 'name' | 'types'> {
  const body = inBrackets(tokens);
  const options = split(tokens.slice(body.length + 3), 'and');
  const isCompact = options.some(([word]) => word === 'compact');
  const parts = split(body, ',');
  const all = parts.filter((part) => part[0] !== 'primary').map(columnIn);
  const keyPart = parts.find((part) => part.includes('primary'));
  if (!keyPart) throw new Error('a table has no primary key');
  const [partition, ...clustering] =
    keyPart[0] === 'primary' ? split(inBrackets(keyPart.slice(2)), ',') : [[keyPart[0]]];
  const ordering = options.find((option) => option[0] === 'clustering');
  const orders = ordering ? split(inBrackets(ordering.slice(3)), ',') : [];
  const descending = orders.filter(([, order]) => order === 'desc').map(([name]) => asCqlName(name));

  function keyColumn([word]: string[], kind: ColumnSchema['kind']): ColumnSchema {
    const column = all.find(({ name }) => name === asCqlName(word));
    if (!column) throw new Error(`the key column ${word} has no type`);
    const order = descending.includes(column.name) ? 'desc' : 'asc';
    return { ...column, kind, ...(kind === 'clustering' && { order }) };
  }
  const key = [
    ...split(partition[0] === '(' ? inBrackets(partition) : partition, ',').map((at) => keyColumn(at, 'partition_key')),
    // Cassandra 3 may name a clustering column here that COMPACT STORAGE hides.
    ...clustering
      .filter(([word]) => !isCompact || all.some(({ name }) => name === asCqlName(word)))
      .map((words) => keyColumn(words, 'clustering')),
  ];
  const others = all.filter((column) => !key.some(({ name }) => name === column.name));
  return { columns: [...key, ...others], isCompact, dropped: [] };
}

/** A snapshot declares a dropped column, drops it with its time, and adds it if it was added again. */
function alter(table: DeclaredTable | undefined, [verb, ...rest]: string[]): void {
  if (!table) throw new Error('it alters a table that it does not create');
  if (verb === 'add') {
    table.columns.push(columnIn(rest));
    return;
  }
  const [word, , , time = ''] = rest;
  if (verb !== 'drop' || !/^-?\d+$/.test(time)) throw new Error(`it alters ${table.name} in a way that no backup does`);
  table.columns = table.columns.filter(({ name }) => name !== asCqlName(word));
  table.dropped.push([asCqlName(word), time]);
}

function columnIn(tokens: string[]): ColumnSchema {
  const end = tokens.findIndex((token, at) => at > 1 && AFTER_TYPE.includes(token) && !'<,.'.includes(tokens[at - 1]));
  const { name, type } = namedType(end < 0 ? tokens : tokens.slice(0, end));
  return { name, kind: end >= 0 && tokens[end] === 'static' ? 'static' : 'regular', type };
}

/** Leaves out the keyspace before the name of a UDT. */
function namedType([name, ...type]: string[]): { name: string; type: string } {
  const words = type.filter((token, at) => token !== '.' && type[at + 1] !== '.');
  return { name: asCqlName(name), type: words.join('') };
}

const depthChange = (token: string): number => Number('(<{'.includes(token)) - Number(')>}'.includes(token));

/** What lies between the bracket that comes first and its partner. */
function inBrackets(tokens: string[]): string[] {
  let depth = 0;
  const end = tokens.findIndex((token) => {
    depth += depthChange(token);
    return depth === 0;
  });
  if (end < 1) throw new Error('a bracket is missing');
  return tokens.slice(1, end);
}

function split(tokens: string[], separator: string, mindsBrackets = true): string[][] {
  const parts: string[][] = [[]];
  let depth = 0;
  for (const token of tokens) {
    if (mindsBrackets) depth += depthChange(token);
    if (token === separator && depth === 0) parts.push([]);
    else parts[parts.length - 1].push(token);
  }
  return parts.filter((part) => part.length > 0);
}
