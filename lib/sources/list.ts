import type { Cluster } from '../cassandra/cluster.ts';
import { cqlSource } from './cql/source.ts';
import type { ScanRequest } from './options.ts';
import type { RowSource, RowSourceDefinition } from './row-source.ts';
import { sstableSource } from './sstables/source.ts';

/** The first that a request asks for is used. */
const ROW_SOURCES: readonly RowSourceDefinition[] = [sstableSource, cqlSource];

export function openSource(request: ScanRequest, connect: () => Promise<Cluster>): Promise<RowSource> {
  const source = ROW_SOURCES.find((each) => each.isAskedFor(request)) ?? cqlSource;
  return source.open(request, connect);
}
