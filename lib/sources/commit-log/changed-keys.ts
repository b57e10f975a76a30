import type { ChangedPartition, StoredBound } from './shipped.ts';

interface Gathered extends Pick<ChangedPartition, 'key' | 'whole' | 'statics'> {
  rows?: Map<string, string[]>;
  ranges?: Map<string, [StoredBound, StoredBound]>;
}

/** Gathers the changes to one table, and keeps each key once. */
export class ChangedKeys {
  /** About what they take as JSON. */
  bytes = 0;
  private readonly partitions = new Map<string, Gathered>();

  add({ key, whole, statics, rows = [], ranges = [] }: ChangedPartition): void {
    const partition = this.keep(this.partitions, key.join(), { key });
    partition.whole ??= whole;
    partition.statics ??= statics;
    if (partition.whole) return;
    for (const row of rows) {
      partition.rows ??= new Map();
      this.keep(partition.rows, `${row.length}:${row}`, row);
    }
    for (const range of ranges) {
      partition.ranges ??= new Map();
      this.keep(partition.ranges, JSON.stringify(range), range);
    }
  }

  list(): ChangedPartition[] {
    return [...this.partitions.values()].map(({ key, whole, statics, rows, ranges }) =>
      whole
        ? { key, whole }
        : { key, statics, rows: rows && [...rows.values()], ranges: ranges && [...ranges.values()] },
    );
  }

  private keep<T>(kept: Map<string, T>, name: string, value: T): T {
    const known = kept.get(name);
    if (known) return known;
    kept.set(name, value);
    this.bytes += name.length + 16;
    return value;
  }
}
