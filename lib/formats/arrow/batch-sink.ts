import type { RecordBatch, Schema } from 'apache-arrow';

/** Takes the next bytes of a file. They last only until the promise settles. */
export type Emit = (bytes: Uint8Array) => Promise<void>;

/** Takes record batches and passes the bytes of a file on as they become ready. */
export interface RecordBatchSink {
  /** The batch's memory may be reused as soon as this returns, before the promise settles. */
  write(batch: RecordBatch): Promise<void>;
  close(): Promise<void>;
  /** Of the closed file. */
  statistics?(): string | undefined;
}

export type OpenSink = (schema: Schema, emit: Emit) => RecordBatchSink;
