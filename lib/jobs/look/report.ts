/** One of `keyspaces`, `tables`, `columns` and `ddl` is set, as the request asks. */
export interface Description {
  keyspaces?: { name: string; replication: Record<string, string> }[];
  keyspace?: string;
  /** Cassandra estimates a table's size only once it has been flushed. */
  tables?: { name: string; is_view: boolean; estimated_bytes?: number }[];
  table?: string;
  columns?: {
    name: string;
    type: string;
    kind: 'partition_key' | 'clustering' | 'static' | 'regular';
    order?: string;
  }[];
  indexes?: { name: string; target: string }[];
  estimated_bytes?: number;
  ddl?: string;
  warnings: string[];
}

export interface FirstRows {
  columns: { name: string; type: string }[];
  /** In token order. Each value is text, as in a CSV export, so that it keeps every digit. */
  rows: Record<string, string | null>[];
  warnings: string[];
}
