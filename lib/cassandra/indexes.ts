import type { ColumnIndex } from '../model/filter/pushdown.ts';
import type { Table } from '../model/table.ts';
import type { Cluster } from './cluster.ts';

/** 3.11.4 does not, and this is the first release that has been seen to. */
const PAGES_STATIC_INDEXES = '3.11.19';

/** The secondary indexes of a table. */
export async function describeIndexes(cluster: Cluster, table: Table): Promise<ColumnIndex[]> {
  const cql = 'SELECT * FROM system_schema.indexes WHERE keyspace_name = ? AND table_name = ?';
  return (await cluster.query(cql, [table.keyspace, table.name])).map(({ kind, options }) => {
    const target = String(options.target).replace(/^(?:keys|values|entries|full)\((.*)\)$/s, '$1');
    const isSai = /^(sai|.*StorageAttachedIndex)$/i.test(options.class_name ?? '') && !('index_analyzer' in options);
    const column = target.startsWith('"') ? target.slice(1, -1).replaceAll('""', '"') : target;
    const isStatic = table.columns.some((each) => each.name === column && each.kind === 'static');
    const usual = isSai ? 'sai' : kind === 'CUSTOM' ? 'other' : 'legacy';
    return {
      column,
      kind: isStatic && cluster.isBefore(PAGES_STATIC_INDEXES) ? 'mispaged' : usual,
      analysed: options.case_sensitive === 'false' || options.normalize === 'true' || options.ascii === 'true',
    };
  });
}
