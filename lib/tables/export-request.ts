import type { OutputSchema } from '../model/output-schema.ts';

export type WriteMode = 'error' | 'overwrite' | 'append';

/** The request that a manifest records. A table needs only its mode, and `jobs/export/options.ts` adds the rest. */
export interface ExportRequest {
  mode: WriteMode;
}

export type ExportSchema = OutputSchema<ExportRequest['format']>;
