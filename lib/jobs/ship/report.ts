/** What `ship` has done. With `follow`, the counts are those since it began. */
export interface Shipped {
  /** The node's host id. */
  node: string;
  output: string;
  /** As keyspace.table. */
  tables: string[];
  /** Partitions with changes. One counts again in each file that has it. */
  partitions: number;
  files: number;
  removed_segments: number;
  /** What cdc_raw holds now. */
  segments: number;
  bytes: number;
  warnings: string[];
}
