import { setTimeout as sleep } from 'node:timers/promises';
import type { Cluster } from '../../cassandra/cluster.ts';
import { backoffMillis, explainFailure, failureOf, isFinal, TRIES } from '../../cassandra/failures.ts';
import { readFrame } from '../../cassandra/frames.ts';
import { InFlight } from '../../cassandra/in-flight.ts';
import { pacerFor } from '../../cassandra/pacer.ts';
import { mustStop, type Runtime, type Task } from '../../engine/contract.ts';
import { type Cells, indexCells, type Page } from '../../model/cells.ts';
import { cqlList, cqlName } from '../../model/table.ts';
import { readUnit } from '../../sources/files/read-unit.ts';
import type { Converted } from '../../sources/files/row-converter.ts';
import type { LoadUnit } from '../../sources/files/units.ts';
import { clusteringCells, equalities, KIND, type RowLayout } from '../import/writers/statements.ts';
import { keyOf, rowBytes } from '../import/writers/writer.ts';
import { columnDiffer, type Differences } from './differences.ts';
import type { VerifyPlan } from './plan.ts';
import type { Compared, VerifyResult } from './steps.ts';

const CHUNK_ROWS = 1000;

/** Looks up each row of files that are in no known order. Rows that only the table has go unnoticed. */
export async function compareFiles(
  { plan, unit, previous, onProgress }: Task<VerifyPlan, LoadUnit, VerifyResult>,
  cluster: Cluster,
  differences: Differences,
  { flush, runtime }: { flush(): Promise<void>; runtime: Runtime },
): Promise<Compared> {
  const { request, details } = plan;
  const inFlight = new InFlight(request.concurrency);
  const route = cluster.router(details.table);
  const pacer = pacerFor(plan);
  const progress = { rows: previous?.rows ?? 0, rejected: 0, share: previous?.share ?? 0 };

  async function lookUp(cql: string, values: Buffer[], partitionCells: number, source: () => string): Promise<Cells> {
    const parameters = { values, consistency: request.consistency, pageSize: 2 };
    for (let tries = 1; ; tries++) {
      try {
        return indexCells(
          (await cluster.send(
            [cql],
            route(() => values.slice(0, partitionCells)),
            ([id]) => readFrame(id, parameters),
          )) as Page,
        );
      } catch (error) {
        if (isFinal(failureOf(error)) || tries === TRIES || inFlight.hasFailed)
          throw explainFailure(`look up ${source()}`, error);
        inFlight.slowDown();
        await sleep(backoffMillis(tries));
      }
    }
  }

  function checker({
    table,
    columns,
    partitionCells,
    keyCells,
  }: RowLayout): (rows: Converted, row: number, source: () => string) => Promise<void> {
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

  try {
    for await (const { piece, batch, reached } of readUnit(
      details,
      unit,
      { ...request, verifying: true },
      previous?.result.cursor,
    )) {
      const check = checker(piece.converter.layout);
      const sourceOf = (row: number): string => `${piece.url} ${piece.rowAt(batch, row).place}`;
      for (let row = 0; row < batch.rows; ) {
        if (progress.rows > (previous?.rows ?? 0) && mustStop(runtime))
          return { ...progress, done: false, cursor: { piece: piece.index, place: batch.place(row) } };
        const converted = piece.converter.convert(
          batch,
          row,
          Math.min(CHUNK_ROWS, pacer.portion),
          (bad, { reason }) => {
            differences.add({ kind: 'unreadable', source: sourceOf(bad), reason });
            return true;
          },
        );
        await pacer.pay(converted.rows);
        for (const [index, origin] of converted.origins.entries()) {
          if (!inFlight.hasRoom) await inFlight.room();
          inFlight.track(
            check(converted, index, () => sourceOf(origin)),
            1,
            rowBytes(converted, index),
          );
        }
        progress.rows += converted.next - row;
        row = converted.next;
        await flush();
      }
      progress.share = reached;
      onProgress(progress);
    }
    return { ...progress, done: true };
  } finally {
    await inFlight.drain();
  }
}
