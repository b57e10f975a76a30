import { availableParallelism } from 'node:os';
import { startCollecting } from '../lib/base/memory.ts';
import { connect } from '../lib/cassandra/connect.ts';
import { describeTable } from '../lib/cassandra/describe.ts';
import { RINGS, splitRange, storeRange } from '../lib/model/ring/token-range.ts';
import { scanUnit } from '../lib/sources/cql/scan.ts';
import { wholeTable } from '../lib/sources/query.ts';

const [host, port, keyspace, name] = process.argv.slice(2);
const cluster = await connect({ host: [host], port: Number(port) });
const table = await describeTable(cluster, keyspace, name);
const settings = {
  table,
  query: wholeTable(table),
  consistency: 'LOCAL_ONE' as const,
  givenUp: () => false,
};
startCollecting();
let rows = 0;
await Promise.all(
  splitRange(RINGS[table.partitioner], availableParallelism()).map(async (range) => {
    for await (const { cells } of scanUnit(cluster, settings, storeRange(range))) rows += cells.rows;
  }),
);
await cluster.close();
console.log(JSON.stringify({ rows }));
