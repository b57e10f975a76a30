// Feather files, which pandas and pyarrow write, are compressed by default, and Arrow's reader has no codec of its own.
import { CompressionType, compressionRegistry } from 'apache-arrow';
import { decompress as unzstd } from 'fzstd';
import xxhash, { type XXHashAPI } from 'xxhash-wasm';
import { LIMITS } from '../source.ts';
import { decompressLz4 } from './lz4-frame.ts';

const ZSTD_HAS_CHECKSUM = 0x04;

/** Gives Arrow's reader the codecs that the program has not given it. */
export async function registerCodecs(): Promise<void> {
  const missing = [CompressionType.LZ4_FRAME, CompressionType.ZSTD].filter((type) => !compressionRegistry.get(type));
  if (missing.length === 0) return;
  const hashes = await xxhash();
  const lz4 = (bytes: Uint8Array): Uint8Array => decompressLz4(bytes, LIMITS.recordBatchBytes, hashes.h32Raw);
  const zstd = (bytes: Uint8Array): Uint8Array => decompressZstd(bytes, hashes);
  for (const type of missing) compressionRegistry.set(type, { decode: type === CompressionType.ZSTD ? zstd : lz4 });
}

function decompressZstd(frame: Uint8Array, hashes: XXHashAPI): Uint8Array {
  const bytes = new Uint8Array(unzstd(frame));
  if (!(frame[4] & ZSTD_HAS_CHECKSUM)) return bytes;
  const stated = Buffer.from(frame.subarray(-4)).readUInt32LE();
  if (BigInt.asUintN(32, hashes.h64Raw(bytes)) !== BigInt(stated)) throw new Error('a zstd checksum does not match');
  return bytes;
}
