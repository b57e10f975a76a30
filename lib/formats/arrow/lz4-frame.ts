// The LZ4 frame format.
import { ByteSink } from '../../model/types/bytes.ts';
import { decompressBlock } from '../lz4-block.ts';

const MAGIC = 0x184d2204;
const FLAG = { dictionary: 0x01, contentChecksum: 0x04, contentSize: 0x08, blockChecksum: 0x10 };
/** No block grows by more than this when it is decompressed. */
const MAX_RATIO = 255;

/** Decompresses one frame of at most `mostBytes`, and checks its checksums with the given XXH32. */
export function decompressLz4(input: Uint8Array, mostBytes: number, hash: (bytes: Uint8Array) => number): Uint8Array {
  const frame = Buffer.from(input.buffer, input.byteOffset, input.length);
  const flags = frame[4];
  const blockBytes = 2 ** (8 + 2 * ((frame[5] >> 4) & 7));
  if (frame.readUInt32LE(0) !== MAGIC || flags & FLAG.dictionary) throw new Error('a buffer is not an LZ4 frame');
  const out = new ByteSink();
  function expectChecksum(bytes: Uint8Array, at: number): void {
    if (hash(bytes) !== frame.readUInt32LE(at)) throw new Error('an LZ4 checksum does not match');
  }

  let at = flags & FLAG.contentSize ? 15 : 7;
  while (frame.readUInt32LE(at) !== 0) {
    const length = frame.readUInt32LE(at) & 0x7fffffff;
    const isStored = frame.readInt32LE(at) < 0;
    const block = frame.subarray(at + 4, at + 4 + length);
    if (block.length < length || length > blockBytes || out.length > mostBytes)
      throw new Error('an LZ4 block is too long');
    if (flags & FLAG.blockChecksum) expectChecksum(block, at + 4 + length);
    if (isStored) out.copy(block);
    else addBlock(block, out, blockBytes);
    at += 4 + length + (flags & FLAG.blockChecksum ? 4 : 0);
  }
  if (flags & FLAG.contentChecksum) expectChecksum(out.written(), at + 4);
  return new Uint8Array(out.written());
}

function addBlock(block: Buffer, out: ByteSink, maxBytes: number): void {
  const start = out.take(Math.min(maxBytes, block.length * MAX_RATIO));
  try {
    out.length = start + decompressBlock(block, out.bytes.subarray(start, out.length));
  } catch {
    throw new Error('an LZ4 block is damaged');
  }
}
