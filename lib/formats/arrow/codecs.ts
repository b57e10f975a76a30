// Feather files, which pandas and pyarrow write, are compressed by default, and Arrow's reader has no codec of its own.
import { type Codec, CompressionType, compressionRegistry } from 'apache-arrow';
import { decompress as unzstd } from 'fzstd';
import xxhash, { type XXHashAPI } from 'xxhash-wasm';
import { LIMITS } from '../source.ts';
import { decompressLz4 } from './lz4-frame.ts';

const ZSTD_HAS_CHECKSUM = 0x04;

/** The methods of Arrow's reader that ask for a codec. They are synchronous. */
const LOADERS = ['_loadRecordBatch', '_loadDictionaryBatch'];

export async function codecs(): Promise<Map<CompressionType, Codec>> {
  const hashes = await xxhash();
  return new Map<CompressionType, Codec>([
    [CompressionType.LZ4_FRAME, { decode: (bytes) => decompressLz4(bytes, LIMITS.recordBatchBytes, hashes.h32Raw) }],
    [CompressionType.ZSTD, { decode: (bytes) => decompressZstd(bytes, hashes) }],
  ]);
}

/** Arrow has one registry for the whole thread, so ours are in it only while this reader decodes. */
export async function withCodecs<Reader extends object>(reader: Reader): Promise<Reader> {
  const ours = await codecs();
  const inner: Record<string, (...args: unknown[]) => unknown> = Reflect.get(reader as object, '_impl');
  for (const name of LOADERS) {
    const load = inner[name].bind(inner);
    inner[name] = (...args) => {
      const theirs = [...ours.keys()].map((type) => ({ type, codec: compressionRegistry.get(type) }));
      for (const [type, codec] of ours) compressionRegistry.set(type, codec);
      try {
        return load(...args);
      } finally {
        for (const { type, codec } of theirs) compressionRegistry.set(type, codec as Codec);
      }
    };
  }
  return reader;
}

function decompressZstd(frame: Uint8Array, hashes: XXHashAPI): Uint8Array {
  const bytes = new Uint8Array(unzstd(frame));
  if (!(frame[4] & ZSTD_HAS_CHECKSUM)) return bytes;
  const stated = Buffer.from(frame.subarray(-4)).readUInt32LE();
  if (BigInt.asUintN(32, hashes.h64Raw(bytes)) !== BigInt(stated)) throw new Error('a zstd checksum does not match');
  return bytes;
}
