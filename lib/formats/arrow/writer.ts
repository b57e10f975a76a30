import { Message, RecordBatchFileWriter, type Schema } from 'apache-arrow';
import type { OutputSchema } from '../../model/output-schema.ts';
import type { PendingFile } from '../../storage/pending-file.ts';
import type { DataFile } from '../file-format.ts';
import { ColumnarFile, type Emit, type RecordBatchSink } from './columnar-file.ts';

/** An Arrow IPC file, also known as Feather. */
export function arrowFile(schema: OutputSchema, file: PendingFile): DataFile {
  return new ColumnarFile(schema, file, openArrowWriter);
}

function openArrowWriter(schema: Schema, emit: Emit): RecordBatchSink {
  const chunks: Uint8Array[] = [];
  const writer = new (class extends RecordBatchFileWriter {
    /** The format wants the schema at the start as well as in the footer, and the library leaves that out. */
    protected override _writeSchema(written: Schema): this {
      return super._writeSchema(written)._writeMessage(Message.from(written));
    }

    protected override _write(chunk: ArrayBufferView): this {
      chunks.push(new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.byteLength));
      this._position += chunk.byteLength;
      return this;
    }
  })();
  writer.reset(undefined, schema);
  const flush = (): Promise<void> => emit(Buffer.concat(chunks.splice(0)));
  return {
    write(batch) {
      writer.write(batch);
      return flush();
    },
    close() {
      writer.finish();
      return flush();
    },
  };
}
