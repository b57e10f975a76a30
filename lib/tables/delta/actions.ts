// The actions of a Delta log, with the names that its protocol gives them.
import type { DeclaredField, DeclaredType } from '../../model/types/declared.ts';

export interface DeletionVector {
  /** `i` for inline, `u` for a file that a UUID names, `p` for a path. */
  storageType: string;
  pathOrInlineDv: string;
  offset?: number | null;
  sizeInBytes: number;
  cardinality: number;
}

/** An `add` or a `remove`. It has more fields, which are kept as they are. */
export interface DeltaFile {
  /** URI-encoded. */
  path: string;
  size: number;
  partitionValues?: Record<string, string | null> | null;
  deletionVector?: DeletionVector | null;
  dataChange?: boolean;
  stats?: string | null;
  /** Only in a checkpoint. */
  stats_parsed?: { numRecords?: number | null } | null;
  baseRowId?: number | null;
  defaultRowCommitVersion?: number | null;
  deletionTimestamp?: number | null;
}

export interface DeltaField {
  name: string;
  type: unknown;
  nullable: boolean;
  metadata?: Record<string, unknown>;
}

export interface Protocol {
  minReaderVersion: number;
  minWriterVersion: number;
  readerFeatures?: string[] | null;
  writerFeatures?: string[] | null;
}

export interface MetaData {
  id: string;
  schemaString: string;
  partitionColumns: string[];
  configuration?: Record<string, string> | null;
}

export interface Transaction {
  appId: string;
  version: number;
  lastUpdated?: number | null;
}

export interface DomainMetadata {
  domain: string;
  /** JSON. */
  configuration: string;
  removed: boolean;
}

export interface Action {
  add?: DeltaFile | null;
  remove?: DeltaFile | null;
  metaData?: MetaData | null;
  protocol?: Protocol | null;
  txn?: Transaction | null;
  domainMetadata?: DomainMetadata | null;
  sidecar?: { path: string; sizeInBytes: number } | null;
  commitInfo?: { inCommitTimestamp?: number } | null;
}

function struct(fields: Record<string, DeclaredType>): { fields: DeclaredField[] } {
  return { fields: Object.entries(fields).map(([name, type]) => ({ name, type })) };
}

const STRINGS = { element: 'string' };
const STRING_MAP = { key: 'string', value: 'string' };
const FILE = {
  path: 'string',
  partitionValues: STRING_MAP,
  size: 'long',
  dataChange: 'boolean',
  tags: STRING_MAP,
  deletionVector: struct({
    storageType: 'string',
    pathOrInlineDv: 'string',
    offset: 'integer',
    sizeInBytes: 'integer',
    cardinality: 'long',
  }),
  baseRowId: 'long',
  defaultRowCommitVersion: 'long',
};
const ADD = { ...FILE, modificationTime: 'long', stats: 'string', clusteringProvider: 'string' };
const WRITTEN = {
  txn: struct({ appId: 'string', version: 'long', lastUpdated: 'long' }),
  add: struct(ADD),
  remove: struct({ ...FILE, deletionTimestamp: 'long', extendedFileMetadata: 'boolean' }),
  metaData: struct({
    id: 'string',
    name: 'string',
    description: 'string',
    format: struct({ provider: 'string', options: STRING_MAP }),
    schemaString: 'string',
    partitionColumns: STRINGS,
    configuration: STRING_MAP,
    createdTime: 'long',
  }),
  protocol: struct({
    minReaderVersion: 'integer',
    minWriterVersion: 'integer',
    readerFeatures: STRINGS,
    writerFeatures: STRINGS,
  }),
  domainMetadata: struct({ domain: 'string', configuration: 'string', removed: 'boolean' }),
};

/** The columns of a checkpoint, as we write them and as we read them. */
export const CHECKPOINT_COLUMNS = {
  written: struct(WRITTEN),
  read: struct({
    ...WRITTEN,
    add: struct({ ...ADD, stats_parsed: struct({ numRecords: 'long' }) }),
    sidecar: struct({ path: 'string', sizeInBytes: 'long' }),
  }),
};

/** Some writers fill the struct of a file that has none with empty values. */
export function vectorOf({ deletionVector }: DeltaFile): DeletionVector | undefined {
  return deletionVector?.storageType ? deletionVector : undefined;
}

/** What a file's statistics say, if it has any. Deleted rows count. */
export function statedRows({ stats, stats_parsed }: DeltaFile): number | undefined {
  try {
    const rows = JSON.parse(stats ?? '{}').numRecords ?? stats_parsed?.numRecords;
    return typeof rows === 'number' ? rows : undefined;
  } catch {
    return undefined;
  }
}
