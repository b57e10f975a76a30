// The columns that a table's log declares. They outrank those of its files, which may be older.
import type { ScalarKind } from './cql-type.ts';

/** A type that holds no other has its name in Spark's JSON schemas, such as `long` or `decimal(10,2)`. */
export type DeclaredType =
  string | { element: DeclaredType } | { key: DeclaredType; value: DeclaredType } | { fields: DeclaredField[] };

export interface DeclaredField {
  name: string;
  type: DeclaredType;
  /** Set if files know it by this name. */
  stored?: string;
  /** Set if files know it by this field id. */
  id?: number;
  /** Set if the log has its value for each file, as text: the CQL type that holds it. */
  partition?: ScalarKind;
}
