// Writes Parquet through parquet-wasm.
import { type RecordBatch, RecordBatchStreamWriter, type Schema, Type } from 'apache-arrow';
import * as parquet from 'parquet-wasm/node';
import { release } from '../../base/memory.ts';
import { ByteSink } from '../../model/types/bytes.ts';
import type { Emit, RecordBatchSink } from '../arrow/columnar-file.ts';
import type { Codec, Packing } from '../file-format.ts';

/** A row group is held in memory, encoded, until it is whole. This is most of what a worker needs. */
const ROW_GROUP_BYTES = 8 * 2 ** 20;
/** The writer holds a group twice, in buffers that double as they grow and leave holes behind. */
const RESERVED_BYTES = 8 * ROW_GROUP_BYTES;
const LARGE_BATCH_BYTES = 2 ** 19;

const CODECS: Record<Codec, parquet.Compression> = {
  zstd: parquet.Compression.ZSTD,
  snappy: parquet.Compression.SNAPPY,
  gzip: parquet.Compression.GZIP,
  lz4: parquet.Compression.LZ4_RAW,
  none: parquet.Compression.UNCOMPRESSED,
};

/** The compact encodings. Each leaves zstd less to do and makes a smaller file. Its dictionaries would double the time. */
const ENCODINGS: Record<number, parquet.Encoding> = {
  [Type.Int]: parquet.Encoding.DELTA_BINARY_PACKED,
  [Type.Timestamp]: parquet.Encoding.DELTA_BINARY_PACKED,
  [Type.Utf8]: parquet.Encoding.DELTA_BYTE_ARRAY,
};

/** The builder copies all its settings for each one that it is given, so columns past these stay plain. */
const MAX_ENCODED_COLUMNS = 200;

/** Batches cross into WebAssembly as IPC. It is written here, since a new buffer each time keeps the collector busy. */
const ipc = new ByteSink();

class IpcWriter extends RecordBatchStreamWriter {
  protected override _write(chunk: ArrayBufferView): this {
    ipc.copy(new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.byteLength));
    this._position += chunk.byteLength;
    return this;
  }
}

export function openLibraryWriter(schema: Schema, packing: Packing, emit: Emit): RecordBatchSink {
  const batches = new TransformStream<parquet.RecordBatch, parquet.RecordBatch>();
  const input = batches.writable.getWriter();
  const drained = drain(parquet.transformParquetStream(batches.readable, properties(schema, packing)), emit);
  drained.catch(() => {});
  return {
    async write(batch) {
      // A failure to emit shows up as `drained` ending early, and nothing would read the batch after that.
      await Promise.race([input.write(toWasm(batch)), drained]);
    },
    async close() {
      await Promise.all([input.close(), drained]);
    },
  };
}

async function drain(file: Promise<ReadableStream<Uint8Array>>, emit: Emit): Promise<void> {
  for await (const chunk of await file) {
    await emit(chunk);
    release(chunk);
  }
}

/**
 * WebAssembly's memory never shrinks, and each time it grows V8 may make a full collection. So it is grown once, to
 * about what a large file takes, by handing over a block of zeros that is refused and freed.
 */
function reserveMemory(): void {
  if (parquet.wasmMemory().buffer.byteLength >= RESERVED_BYTES) return;
  try {
    parquet.Table.fromIPCStream(new Uint8Array(RESERVED_BYTES)).free();
  } catch {}
}

function toWasm(batch: RecordBatch): parquet.RecordBatch {
  ipc.length = 0;
  new IpcWriter().writeAll([batch]);
  if (ipc.length >= LARGE_BATCH_BYTES) reserveMemory();
  const table = parquet.Table.fromIPCStream(ipc.written());
  try {
    return table.recordBatch(0) as parquet.RecordBatch;
  } finally {
    table.free();
  }
}

function properties(schema: Schema, { codec, isCompact }: Packing): parquet.WriterProperties {
  let builder = new parquet.WriterPropertiesBuilder()
    .setCompression(CODECS[codec])
    .setMaxRowGroupBytes(ROW_GROUP_BYTES)
    .setStatisticsEnabled(parquet.EnabledStatistics.Chunk)
    .setDictionaryEnabled(false)
    .setKeyValueMetadata(schema.metadata);
  for (const { name, type } of schema.fields.slice(0, isCompact ? MAX_ENCODED_COLUMNS : 0)) {
    if (type.typeId in ENCODINGS) builder = builder.setColumnEncoding(name, ENCODINGS[type.typeId]);
  }
  return builder.build();
}
