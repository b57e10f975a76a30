// Merges the terms on each column, since the server refuses two bounds on one side.
import type { Table } from '../table.ts';
import { comparator } from '../types/compare.ts';
import { operandType } from './bind.ts';
import type { Predicate, Test } from './condition.ts';

/** All that the terms say about one column: one list of values, or up to two bounds. */
export interface Constraint {
  column: string;
  tests: Test[];
  /** The terms that these stand for. */
  terms: Predicate[];
}

function isMergeable(term: Predicate): term is Test {
  return 'op' in term && !term.function && !term.path && !term.negated && /^(in|[<>]=?)$/.test(term.op);
}

/** The constraint on each column, or `undefined` if the terms contradict each other. */
export function mergeTerms(terms: readonly Predicate[], table: Table): Map<string, Constraint> | undefined {
  if (terms.some((term) => 'or' in term && term.or.length === 0)) return undefined;
  const mergeable = terms.filter(isMergeable);
  const constraints = new Map<string, Constraint>();
  for (const column of new Set(mergeable.map((term) => term.column))) {
    const own = mergeable.filter((term) => term.column === column);
    const tests = merge(own, table);
    if (!tests) return undefined;
    constraints.set(column, { column, tests, terms: own });
  }
  return constraints;
}

function merge(tests: Test[], table: Table): Test[] | undefined {
  const order = comparator(operandType(table, tests[0]));
  const compare = (a: string, b: string): number => order(Buffer.from(a, 'hex'), Buffer.from(b, 'hex'));
  const tightest = (side: '<' | '>'): Test | undefined =>
    tests
      .filter((test) => test.op[0] === side)
      .sort((a, b) => (side === '<' ? 1 : -1) * compare(a.values[0], b.values[0]) || a.op.length - b.op.length)[0];
  const low = tightest('>');
  const high = tightest('<');
  const within = (value: string): boolean =>
    (!low || compare(value, low.values[0]) > 0 || (low.op === '>=' && compare(value, low.values[0]) === 0)) &&
    (!high || compare(value, high.values[0]) < 0 || (high.op === '<=' && compare(value, high.values[0]) === 0));

  const lists = tests.filter((test) => test.op === 'in').map((test) => test.values);
  if (low && high && compare(low.values[0], high.values[0]) >= 0) lists.push(low.values);
  if (lists.length === 0) return [low, high].filter((bound) => bound !== undefined);

  // A value is in every list if, among all of their distinct values in order, it stands once for each.
  const distinct = (list: string[]): string[] =>
    list.toSorted(compare).filter((value, i, sorted) => i === 0 || compare(sorted[i - 1], value) !== 0);
  const all = lists.flatMap(distinct).sort(compare);
  const values = all.filter(
    (value, i) => i + lists.length <= all.length && compare(value, all[i + lists.length - 1]) === 0 && within(value),
  );
  return values.length > 0 ? [{ column: tests[0].column, op: 'in', values }] : undefined;
}
