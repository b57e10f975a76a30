import { setTimeout as sleep } from 'node:timers/promises';
import { backoffMillis, explainFailure, failureOf, isFinal, TRIES } from '../../cassandra/failures.ts';
import { readFrame } from '../../cassandra/frames.ts';
import { InFlight } from '../../cassandra/in-flight.ts';
import { pacerFor } from '../../cassandra/pacer.ts';
import { mustStop, type Runtime, type Task } from '../../engine/contract.ts';
import { type Cells, indexCells, type Page } from '../../model/cells.ts';
import { clusteringCells, KIND, keyOf, type RowLayout, rowBytes } from '../../model/row-layout.ts';
import { cqlList, cqlName, equalities } from '../../model/table.ts';
import type { OpenSplit } from '../../sources/files/open-split.ts';
import type { Converted } from '../../sources/files/row-converter.ts';
import { cursorAt, type FilePage, UnitReader } from '../../sources/files/unit-reader.ts';
import type { LoadUnit } from '../../sources/files/units.ts';
import { type Compared, columnDiffer, type Differences, sourceOf, type VerifyResult } from './differences.ts';
import type { VerifyPlan } from './plan.ts';

const CHUNK_ROWS = 1000;

/** Looks up each row of files that are in no known order. Rows that only the table has go unnoticed. */
export async function compareFiles(
  { plan, unit, previous, onProgress }: Task<VerifyPlan, LoadUnit, VerifyResult>,
  differences: Differences,
  { flush, runtime }: { flush(): Promise<void>; runtime: Runtime },
): Promise<Compared> {
  const { request, details } = plan;
  const cluster = await runtime.connect(plan.local_dc);
  const inFlight = new InFlight(request.concurrency);
  const route = cluster.router(details.table);
  const pacer = pacerFor(plan);
  const progress = { rows: previous?.rows ?? 0, rejected: 0, share: previous?.share ?? 0 };

  async function lookUp(cql: string, values: Buffer[], partitionCells: number, source: () => string): Promise<Cells> {
    const parameters = { values, consistency: request.consistency, pageSize: 2 };
    for (let tries = 1; ; tries++) {
      try {
        const replicas = route(() => values.slice(0, partitionCells));
        return indexCells((await cluster.send([cql], replicas, ([id]) => readFrame(id, parameters))) as Page);
      } catch (error) {
        if (isFinal(failureOf(error)) || tries === TRIES || inFlight.hasFailed)
          throw explainFailure(`look up ${source()}`, error);
        inFlight.slowDown();
        await sleep(backoffMillis(tries));
      }
    }
  }

  function checker(layout: RowLayout): (rows: Converted, row: number, source: () => string) => Promise<void> {
    const { table, columns, partitionCells, keyCells } = layout;
    const select = (cells: number): string =>
      `SELECT ${cqlList(columns)} FROM ${cqlName(table)} WHERE ${equalities(columns.slice(0, cells))} LIMIT 1`;
    const selects = Array.from({ length: keyCells + 1 }, (_, cells) => select(cells));
    const differ = columnDiffer(columns, [...columns.keys()], false);
    const key = [...columns.keys()].slice(0, keyCells);
    const statics = columns.filter((column) => column.kind === 'static').map(({ name }) => name);
    return async (rows, row, source) => {
      const kind = rows.kinds[row];
      const isStatic = kind === KIND.writeStatic;
      // A row with the start of a clustering key sorts before all that go on from it.
      const cells = kind === KIND.write ? keyCells : partitionCells + (isStatic ? 0 : clusteringCells(kind));
      const found = await lookUp(selects[cells], keyOf(rows, row, cells), partitionCells, source);
      if (found.rows === 0) return differences.addRow('extra', rows, row, key, { source: source() });
      const changed = differ(found, 0, rows, row).filter((name) => !isStatic || statics.includes(name));
      if (changed.length > 0) differences.addRow('changed', rows, row, key, { columns: changed, source: source() });
    };
  }

  async function checkPage(page: FilePage): Promise<void> {
    const { cells } = page;
    const check = checkers.get(page.split) ?? checker(page.split.converter.layout);
    checkers.set(page.split, check);
    for (const fault of cells.bad) differences.addUnreadable(page, fault);
    await pacer.pay(cells.rows);
    for (const [row, origin] of cells.origins.entries()) {
      if (!inFlight.hasRoom) await inFlight.room();
      const checked = check(cells, row, () => sourceOf(page, origin));
      inFlight.track(checked, 1, rowBytes(cells, row));
    }
  }

  const checkers = new WeakMap<OpenSplit, ReturnType<typeof checker>>();
  const settings = {
    root: details.root,
    declared: details.declared,
    table: details.table,
    options: { ...request, verifying: true },
    pageRows: Math.min(CHUNK_ROWS, pacer.portion),
    roomForBadRows: () => Number.POSITIVE_INFINITY,
  };
  try {
    for await (const page of new UnitReader(settings, unit).read(previous?.result.cursor)) {
      if (!('cells' in page)) continue;
      const hasBegun = progress.rows > (previous?.rows ?? 0);
      if (hasBegun && mustStop(runtime)) return { ...progress, done: false, cursor: cursorAt(page, page.first) };
      await checkPage(page);
      await flush();
      progress.rows += page.cells.next - page.first;
      progress.share = page.share ?? progress.share;
      onProgress(progress);
    }
    return { ...progress, done: true };
  } finally {
    await inFlight.drain();
  }
}
