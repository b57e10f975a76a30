import { describeTable } from '../../cassandra/describe.ts';
import { type JobKind, mustStop } from '../../engine/contract.ts';
import { planScan, type ScanDetails } from '../../sources/cql/plan-scan.ts';
import {
  isExhausted,
  type ScanCursor,
  scanSettings,
  scanUnit,
  shareScanned,
  untilOutage,
} from '../../sources/cql/scan.ts';
import { idleScanOptions } from '../../sources/idle-options.ts';
import type { ScanUnit } from '../../sources/query.ts';
import { assertScanned } from '../../sources/scan-units.ts';
import type { ScanRequest } from '../requests.ts';

/** Counts rows by reading their keys page by page. `COUNT(*)` is one request, which a large range makes time out. */
export const kind: JobKind<ScanRequest, ScanDetails, ScanUnit, { cursor: ScanCursor }> = {
  async plan(request, cluster) {
    const table = await describeTable(cluster, request.keyspace, request.table);
    return { ...(await planScan(cluster, table, [], request)), warnings: idleScanOptions(request, false) };
  },

  async work({ plan, unit, previous, onProgress }, runtime) {
    let cursor = previous?.result.cursor ?? { token: unit.start };
    let progress = { rows: previous?.rows ?? 0, rejected: 0, share: previous?.share ?? 0 };
    const pages = scanUnit(
      await runtime.connect(plan.local_dc),
      scanSettings(plan, plan.details, runtime),
      unit,
      cursor,
    );
    for await (const page of untilOutage(pages)) {
      cursor = page.cursor;
      progress = { rows: progress.rows + page.cells.rows, rejected: 0, share: shareScanned(cursor, unit) };
      onProgress(progress);
      if (mustStop(runtime)) break;
    }
    return { ...progress, done: isExhausted(cursor, unit), result: { cursor } };
  },

  async finish(plan, units) {
    assertScanned(units, plan.details.range);
    return { state: 'done', report: {} };
  },
};
