import { InvalidRequestError } from '../../base/errors.ts';
import { quoted } from '../../base/names.ts';
import type { Cluster } from '../../cassandra/cluster.ts';
import { describeIndexes } from '../../cassandra/indexes.ts';
import { allOf, bindCondition, describePredicate, literalBytes, selectorOf } from '../../model/filter/bind.ts';
import { type Predicate, testsIn } from '../../model/filter/condition.ts';
import { mergeTerms } from '../../model/filter/constraints.ts';
import { type FilterTerm, parseFilter } from '../../model/filter/parse-filter.ts';
import { type Candidate, candidates, pinnedPartitions } from '../../model/filter/pushdown.ts';
import { readWhere } from '../../model/filter/where-json.ts';
import { tokenOf } from '../../model/ring/hash.ts';
import { compareTokens, RINGS, type TokenRange } from '../../model/ring/token-range.ts';
import { findColumn, partitionKey, primaryKey, type Table } from '../../model/table.ts';
import { quoteName } from '../../model/types/cql-type.ts';
import { readVarint } from '../../model/types/decimals.ts';
import { fromHex, type PinnedKey, type ScanQuery } from '../query.ts';
import type { TermPlacement } from '../report.ts';
import type { PlannedQuery, Selection } from '../row-source.ts';
import { expectOurTokens, tokenBytes } from './check-tokens.ts';
import { negotiate } from './negotiate.ts';

const PUSH_REASONS: Record<Candidate['via'], string> = {
  'clustering key': 'it is part of a prefix of the clustering key',
  index: 'an index serves it',
  filtering: 'the server filters by it',
};

/** Splits `where` and `filter` between the server and the workers, and has the server prepare the result. */
export async function planQuery(
  cluster: Cluster,
  table: Table,
  wanted: readonly string[],
  request: Selection,
): Promise<PlannedQuery> {
  const { filter, where } = readConditions(request, table);
  const bound = (term: FilterTerm): Predicate => bindCondition(term.comparison as never, table);
  const hasTerms = where.length + filter.terms.length > 0;
  const indexes = hasTerms && cluster.server.has_indexes ? await describeIndexes(cluster, table) : [];
  const mispaged = new Set(indexes.filter((index) => index.kind === 'mispaged').map((index) => index.column));
  const forWorkers = filter.terms.filter((term) => term.comparison?.function || isOnColumn(term, table, mispaged));
  const pins = filter.terms.filter((term) => isPin(term, table));
  const terms = [...where, ...forWorkers.map(bound)];

  const constraints = mergeTerms([...terms, ...pins.map(bound)], table);
  const spelled = new Set(pins.map((term) => findColumn(table, term.comparison?.column as string).name));
  const partitions = constraints && pinnedPartitions(table, constraints, spelled);
  const raw = filter.terms.filter(
    (term) => !term.token && !forWorkers.includes(term) && !(partitions && pins.includes(term)),
  );
  if (constraints && !partitions) expectTokenOrder(raw, table);
  const range = constraints && narrow(table, filter.terms);
  const keys = partitions && range && withTokens(table, partitions, range);

  const isPinned = (term: Predicate): boolean =>
    Boolean(partitions) && partitionKey(table).some(({ name }) => constraints?.get(name)?.terms.includes(term));
  const left = terms.filter((term) => !isPinned(term));
  const needed = [...primaryKey(table).map(({ name }) => quoteName(name)), ...testsIn(allOf(left)).map(selectorOf)];
  const base: ScanQuery = {
    selected: [...wanted, ...new Set(needed.filter((selector) => !wanted.includes(selector)))],
    pinned: partitions !== undefined,
    // After a contradiction nothing is read, and terms that would have pinned the key are valid no longer.
    relations: constraints ? raw.map((term) => term.cql) : [],
    values: [],
    allow_filtering: false,
    residual: residualOf(left),
  };

  const isEmpty = !range || keys?.length === 0;
  const ofWhere = (constraints && mergeTerms(terms, table)) ?? new Map();
  const { offers, reasons } = candidates(table, indexes, terms, ofWhere, base.pinned);
  const isServed = (offer: Candidate): boolean =>
    base.pinned || cluster.server.range_with_in || !offer.relations.some((cql) => cql.endsWith(' IN ?'));
  const mayFilter = Boolean(request.allow_filtering || filter.allowFiltering);
  const { consistency } = request;
  const trial = isEmpty ? undefined : { values: firstPlace(table, range, keys), consistency };
  const { query, taken } = await negotiate(cluster, table, base, offers.filter(isServed), mayFilter, trial);
  if (range) await expectOurTokens(cluster, table, consistency);

  const place = (term: Predicate): Omit<TermPlacement, 'term'> => {
    const refusedBecause = mayFilter ? 'the server refuses it, even with ALLOW FILTERING' : 'the server refuses it';
    if (isEmpty) return { place: 'planner', reason: 'no row can match all of the terms, so nothing is read' };
    if (isPinned(term))
      return { place: 'pushed', reason: 'the partition key is pinned, so its partitions are read directly' };
    const offer = offers.find((each) => each.terms.includes(term));
    if (offer && taken.includes(offer)) return { place: 'pushed', reason: PUSH_REASONS[offer.via] };
    return {
      place: 'residual',
      reason: offer && (mayFilter || offer.via === 'clustering key') ? refusedBecause : (reasons.get(term) as string),
    };
  };
  function placeRaw(term: FilterTerm): string {
    if (term.token) return 'it narrows the token ranges';
    return raw.includes(term) ? 'it is CQL for the server' : 'it pins the partition key';
  }
  const placements: TermPlacement[] = [
    ...terms.map((term) => ({ term: describePredicate(term, table), ...place(term) })),
    ...filter.terms
      .filter((term) => !forWorkers.includes(term))
      .map((term) => ({ term: term.cql, place: 'pushed' as const, reason: placeRaw(term) })),
  ];
  return { query, range: isEmpty ? undefined : range, keys, terms: placements };
}

function readConditions(
  { filter, where, also, now }: Selection,
  table: Table,
): { filter: ReturnType<typeof parseFilter>; where: Predicate[] } {
  const time = now ? Date.parse(now) : undefined;
  const conditions = [where, also].filter((condition) => condition !== undefined);
  return {
    filter: filter === undefined ? { terms: [], allowFiltering: false } : parseFilter(filter),
    where: conditions.flatMap((condition) => termsOf(bindCondition(readWhere(condition, time), table))),
  };
}

/** The first named partition, or the first token. */
function firstPlace(table: Table, { start }: TokenRange, keys?: PinnedKey[]): Buffer[] {
  return keys?.[0].values.map(fromHex) ?? [tokenBytes(table, start), tokenBytes(table, start + 1n)];
}

/** Whether a term of `filter` is on one of some columns that the server must not be asked about. */
function isOnColumn(term: FilterTerm, table: Table, names: ReadonlySet<string>): boolean {
  if (names.size === 0 || term.token) return false;
  if (term.comparison) return names.has(findColumn(table, term.comparison.column).name);
  const name = [...names].find((each) => term.cql.toLowerCase().includes(each.toLowerCase()));
  if (name === undefined) return false;
  throw new InvalidRequestError(
    `This Cassandra repeats rows when it pages the index on the static column ${quoted(name)}. Move that condition from \`filter\` to \`where\`.`,
  );
}

function residualOf(terms: Predicate[]): Predicate | undefined {
  const all = allOf(terms);
  return termsOf(all).length === 0 ? undefined : all;
}

function termsOf(predicate: Predicate): Predicate[] {
  return 'and' in predicate ? predicate.and : [predicate];
}

function isPin({ comparison }: FilterTerm, table: Table): boolean {
  if (!comparison || comparison.function) return false;
  return (
    findColumn(table, comparison.column).kind === 'partition_key' && (comparison.op === '=' || comparison.op === 'in')
  );
}

/** For a list of keys the server ignores the order of tokens, which cursors and comparisons rest on. */
function expectTokenOrder(raw: FilterTerm[], table: Table): void {
  const equalities = partitionKey(table).map(
    (column) => raw.find(({ equality }) => equality && findColumn(table, equality.column) === column)?.equality,
  );
  if (equalities.every(Boolean) && equalities.some((equality) => equality?.isList)) {
    throw new InvalidRequestError(
      '`filter` lists partition keys that are not plain values. Write them as plain values, or put the condition in `where`.',
    );
  }
}

/** The part of the ring that the `token(…)` terms leave. */
function narrow(table: Table, terms: FilterTerm[]): TokenRange | undefined {
  let { start, end }: TokenRange = RINGS[table.partitioner];
  for (const term of terms.flatMap(({ token }) => token ?? [])) {
    const token = boundOf(table, term);
    const above = term.op === '>' ? token : token - 1n;
    const upTo = term.op === '<' ? token - 1n : token;
    if (term.op[0] !== '<' && above > start) start = above;
    if (term.op[0] !== '>' && upTo < end) end = upTo;
  }
  return start < end ? { start, end } : undefined;
}

function boundOf(table: Table, { columns, bound }: NonNullable<FilterTerm['token']>): bigint {
  const key = partitionKey(table);
  const isKey = columns.length === key.length && columns.every((name, index) => findColumn(table, name) === key[index]);
  if (!isKey || (Array.isArray(bound) && bound.length !== key.length))
    throw new InvalidRequestError(
      `token(…) in \`filter\` takes the whole partition key, in order: ${key.map(({ name }) => name).join(', ')}.`,
    );
  if (Array.isArray(bound)) {
    const values = key.map(({ name, type }, index) => literalBytes(bound[index], type, { column: name }));
    return tokenOf(table.partitioner, values);
  }
  const number = literalBytes(bound, { kind: 'varint' }, { column: 'token' });
  return readVarint(number, 0, number.length);
}

function withTokens(table: Table, partitions: string[][], { start, end }: TokenRange): PinnedKey[] {
  return partitions
    .map((values) => ({ values, token: tokenOf(table.partitioner, values.map(fromHex)) }))
    .filter(({ token }) => token > start && token <= end)
    .sort((a, b) => compareTokens(a.token, b.token))
    .map(({ values, token }) => ({ values, token: String(token) }));
}
