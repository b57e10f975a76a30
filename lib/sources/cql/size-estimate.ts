import type { Cluster } from '../../cassandra/cluster.ts';
import { isTombstoneError } from '../../cassandra/failures.ts';
import { RINGS, shareOf, storeRange } from '../../model/ring/token-range.ts';
import type { Table } from '../../model/table.ts';
import type { ScanSettings } from './narrowing.ts';
import { scanUnit } from './scan.ts';

/** Each node knows only its own ranges, and a few nodes are sample enough. */
const NODES_ASKED = 3;
const SAMPLE_BYTES = 2 * 2 ** 20;
const SAMPLE_MILLIS = 2000;
/** A server that throttles gets this much longer to answer. */
const RETRY_MILLIS = 10_000;

/** The table's size in bytes by Cassandra's estimates, or `undefined` when it has none, as for any new table. */
export async function estimateBytes(cluster: Cluster, table: Table): Promise<number | undefined> {
  const ring = RINGS[table.partitioner];
  const cql = 'SELECT * FROM system.size_estimates WHERE keyspace_name = ? AND table_name = ?';
  const answers = await Promise.all(
    cluster
      .localHosts()
      .slice(0, NODES_ASKED)
      // Some servers lack the table, and some roles may not read it.
      .map((host) => cluster.query(cql, [table.keyspace, table.name], host).catch(() => [])),
  );
  let bytes = 0;
  let share = 0;
  for (const row of answers.flat()) {
    const width = shareOf({ start: BigInt(row.range_start), end: BigInt(row.range_end) }, ring);
    share += width > 0 ? width : width + 1;
    bytes += Number(row.partitions_count) * Number(row.mean_partition_size);
  }
  return bytes > 0 && share > 0 ? Math.round(bytes / share) : undefined;
}

/** Reads the start of the ring and scales what it finds up to the whole. Keys hash evenly, so any part will do. */
export async function sampleBytes(cluster: Cluster, settings: ScanSettings): Promise<number> {
  const ring = RINGS[settings.table.partitioner];
  const until = Date.now() + SAMPLE_MILLIS;
  const givenUp = (): boolean => Date.now() > until + RETRY_MILLIS;
  let bytes = 0;
  let reached: bigint = ring.start;
  try {
    for await (const { cells, cursor } of scanUnit(cluster, { ...settings, givenUp }, storeRange(ring))) {
      bytes += cells.rows > 0 ? cells.bytes.length : 0;
      reached = BigInt(cursor.token);
      if (bytes >= SAMPLE_BYTES || Date.now() >= until) break;
    }
  } catch (error) {
    // The job may not read this part of the ring at all. If it does, its worker finds the place.
    if (!isTombstoneError(error)) throw error;
  }
  return Math.round(bytes / (shareOf({ start: ring.start, end: reached }, ring) || 1));
}
