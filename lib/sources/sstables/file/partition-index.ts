// What the two kinds of index have in common. Neither has a checksum, so Data.db must bear out what they say.

export interface IndexEntry {
  /** Of a partition in Data.db. */
  position: number;
  /** Whether that can be the partition with this key. */
  fits(key: Buffer, token: bigint): boolean;
}

export interface PartitionIndex {
  url: string;
  /** A few partitions in a row. Among them are the last at or below the token and the first above it, if there are any. */
  around(token: bigint): Promise<IndexEntry[]>;
  lastKey(): Promise<Buffer>;
  /** Frees what it has kept. */
  forget(): void;
}

/** A key with its length and a few vints after it fits in this. */
export const MAX_ENTRY_BYTES = 2 ** 16 + 32;
