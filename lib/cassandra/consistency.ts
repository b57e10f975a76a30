// CQL has one consistency level for a statement. With `column_consistency`, that is one which satisfies each of its columns.
import { InvalidRequestError } from '../base/errors.ts';
import { listNames } from '../base/names.ts';
import { displayName, findColumn, type Table } from '../model/table.ts';
import type { Consistency, Server } from './servers.ts';

export interface ConsistencyOptions {
  consistency: Consistency;
  column_consistency?: Record<string, Consistency>;
}

/** Replicas that must answer: in all, and in each data centre. */
export interface Replicas {
  total: number;
  byDc: Map<string, number>;
}

const sum = (counts: Iterable<number>): number => [...counts].reduce((total, count) => total + count, 0);
const quorum = (count: number): number => (count === 0 ? 0 : Math.floor(count / 2) + 1);

/** The level for a statement with some of a table's columns. Throws if there is none. */
export function levelFor(
  { server, localDc }: { server: Server; localDc: string },
  access: 'read' | 'write',
  table: Table,
  columns: readonly { name: string }[],
  options: ConsistencyOptions,
): Consistency {
  if (!options.column_consistency) return options.consistency;
  const wanted = wantedLevels(table, columns, options);
  const factors = replicationFactors(table, localDc);
  const needs = (level: Consistency): Replicas => replicasFor(level, factors, localDc);
  const fitting = server[access].filter(
    (level) => isPossible(needs(level), factors) && wanted.every((each) => covers(needs(level), needs(each), factors)),
  );
  // Of levels that come to the same with this replication, the one that is strongest elsewhere too.
  const asked = BY_STRENGTH.findLast((level) => wanted.includes(level) && fitting.includes(level));
  const [cheapest] = BY_STRENGTH.filter((level) => fitting.includes(level)).sort(
    (a, b) => needs(a).total - needs(b).total,
  );
  const level = asked ?? cheapest;
  if (level) return level;
  throw new InvalidRequestError(
    `No one level that ${server.title} can ${access} at satisfies ${listNames(wanted, String)} with the ${sum(factors.values())} replicas of ${displayName(table)}. ` +
      'Lower a level in `column_consistency`, or run a job for each group of columns.',
  );
}

/** Warns if the level that is used is none of those that were asked for. */
export function levelWarnings(
  level: Consistency,
  { consistency, column_consistency = {} }: ConsistencyOptions,
): string[] {
  if (level === consistency || Object.values(column_consistency).includes(level)) return [];
  return [
    `None of the levels in \`column_consistency\` satisfies the others, so statements with them all use ${level}.`,
  ];
}

const BY_STRENGTH: readonly Consistency[] = [
  'ONE',
  'LOCAL_ONE',
  'TWO',
  'THREE',
  'LOCAL_QUORUM',
  'QUORUM',
  'EACH_QUORUM',
  'ALL',
];

function wantedLevels(table: Table, columns: readonly { name: string }[], options: ConsistencyOptions): Consistency[] {
  const named = Object.entries(options.column_consistency ?? {}).map(([name, level]) => ({
    name: findColumn(table, name).name,
    level,
  }));
  const levels = columns.flatMap(({ name }) => {
    const own = named.filter((each) => each.name === name).map((each) => each.level);
    return own.length > 0 ? own : [options.consistency];
  });
  return [...new Set(levels)];
}

/** SimpleStrategy knows no data centres, and counts every replica as local. */
function replicationFactors({ replication }: Table, localDc: string): Map<string, number> {
  const { class: strategy, ...factors } = replication;
  const count = (text: unknown): number => Number.parseInt(String(text), 10) || 0;
  if (String(strategy).endsWith('NetworkTopologyStrategy'))
    return new Map(Object.entries(factors).map(([dc, factor]) => [dc, count(factor)]));
  // Amazon Keyspaces has strategies of its own, with three replicas.
  return new Map([[localDc, count(factors.replication_factor) || 3]]);
}

/** `factors` has the number of replicas in each data centre. */
export function replicasFor(level: Consistency, factors: Map<string, number>, localDc: string): Replicas {
  const inDcs = (byDc: Map<string, number>): Replicas => ({ total: sum(byDc.values()), byDc });
  const anywhere = (total: number): Replicas => ({ total, byDc: new Map() });
  switch (level) {
    case 'LOCAL_ONE':
      return inDcs(new Map([[localDc, 1]]));
    case 'LOCAL_QUORUM':
      return inDcs(new Map([[localDc, quorum(factors.get(localDc) || 1)]]));
    case 'EACH_QUORUM':
      return inDcs(new Map([...factors].map(([dc, factor]) => [dc, quorum(factor)])));
    case 'ALL':
      return inDcs(factors);
    case 'QUORUM':
      return anywhere(quorum(sum(factors.values())));
    default:
      return anywhere({ ONE: 1, TWO: 2, THREE: 3 }[level]);
  }
}

function isPossible({ total, byDc }: Replicas, factors: Map<string, number>): boolean {
  return total <= sum(factors.values()) && [...byDc].every(([dc, count]) => count <= (factors.get(dc) ?? 0));
}

/** So many replicas anywhere are also some in one data centre, if the others do not have that many. */
function covers(given: Replicas, wanted: Replicas, factors: Map<string, number>): boolean {
  const elsewhere = (dc: string): number => sum(factors.values()) - (factors.get(dc) ?? 0);
  const surelyIn = (dc: string): number => Math.max(given.byDc.get(dc) ?? 0, given.total - elsewhere(dc));
  return given.total >= wanted.total && [...wanted.byDc].every(([dc, count]) => surelyIn(dc) >= count);
}
