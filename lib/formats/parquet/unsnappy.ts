// Decompresses one raw Snappy block as a stream. Libraries take and give the whole block, which may be 100 MB.
import { ByteWindow } from '../byte-stream.ts';

/** How far back Google's encoder refers. The format allows any distance. */
const USUAL_REACH = 2 ** 16;
const CHUNK_BYTES = 2 ** 20;
/** A tag with its length or distance. */
const MAX_TAG_BYTES = 5;
const MAX_COPY_BYTES = 64;
const LITERAL = 0;

class OutOfReach extends Error {}

/** A chunk lasts until the next is asked for. A block that refers further back is started again, and held whole. */
export async function* unsnappy(open: () => AsyncGenerator<Buffer>, size: number): AsyncGenerator<Buffer> {
  let given = 0;
  try {
    for await (const chunk of new Decoder(open(), USUAL_REACH).chunks()) {
      given += chunk.length;
      yield chunk;
    }
  } catch (error) {
    if (!(error instanceof OutOfReach)) throw error;
    for await (const chunk of new Decoder(open(), size).chunks()) {
      if (given < chunk.length) yield chunk.subarray(given);
      given = Math.max(0, given - chunk.length);
    }
  }
}

class Decoder {
  private readonly input: ByteWindow;
  private readonly reach: number;
  private readonly out: Buffer;
  private readonly outView: DataView;
  private length = 0;
  /** What is still to come of a literal. */
  private literal = 0;

  constructor(chunks: AsyncGenerator<Buffer>, reach: number) {
    this.input = new ByteWindow(chunks, 0);
    this.reach = reach;
    this.out = Buffer.allocUnsafeSlow(reach + CHUNK_BYTES + 2 * MAX_COPY_BYTES);
    this.outView = new DataView(this.out.buffer);
  }

  async *chunks(): AsyncGenerator<Buffer> {
    const { input, out, reach } = this;
    try {
      await input.fill(MAX_TAG_BYTES);
      // The block starts with its size, which the page's header gives too.
      input.consume(input.bytes.findIndex((byte) => byte < 0x80) + 1);
      while (await input.fill(1)) {
        await input.fill(MAX_TAG_BYTES);
        if (this.length > reach) {
          out.copyWithin(0, this.length - reach, this.length);
          this.length = reach;
        }
        const start = this.length;
        const isLast = input.bytes.length < MAX_TAG_BYTES;
        input.consume(this.decode(input.bytes, isLast ? input.bytes.length : input.bytes.length - MAX_TAG_BYTES + 1));
        yield out.subarray(start, this.length);
      }
    } finally {
      await input.close();
    }
  }

  /** Decodes the tags that start before `end`, until a chunk is full. Returns the bytes used. */
  private decode(bytes: Buffer, end: number): number {
    const full = this.length + CHUNK_BYTES;
    let at = this.literal > 0 ? this.copyLiteral(bytes, 0, full) : 0;
    while (at < end && this.length < full) {
      const tag = bytes[at];
      const kind = tag & 3;
      if (kind === LITERAL) {
        const lengthBytes = Math.max(0, (tag >> 2) - 59);
        this.literal = 1 + (lengthBytes > 0 ? bytes.readUIntLE(at + 1, lengthBytes) : tag >> 2);
        at = this.copyLiteral(bytes, at + 1 + lengthBytes, full);
      } else if (kind === 1) {
        this.copyBack(((tag >> 5) << 8) | bytes[at + 1], 4 + ((tag >> 2) & 7));
        at += 2;
      } else {
        this.copyBack(kind === 2 ? bytes[at + 1] | (bytes[at + 2] << 8) : bytes.readUInt32LE(at + 1), 1 + (tag >> 2));
        at += 2 * kind - 1;
      }
    }
    if (at > bytes.length) throw new Error('a Snappy block ends inside a tag');
    return at;
  }

  private copyLiteral(bytes: Buffer, start: number, full: number): number {
    const { out, length } = this;
    const count = Math.min(this.literal, bytes.length - start, full - length);
    if (count > MAX_COPY_BYTES) bytes.copy(out, length, start, start + count);
    else for (let i = 0; i < count; i++) out[length + i] = bytes[start + i];
    this.length += count;
    this.literal -= count;
    return start + count;
  }

  /** It may write a little past its end, which what follows overwrites. */
  private copyBack(distance: number, count: number): void {
    const { out, outView, length } = this;
    const from = length - distance;
    if (from < 0 || distance === 0) throw new OutOfReach('a Snappy block refers to bytes before its start');
    if (distance >= 4)
      for (let i = 0; i < count; i += 4) outView.setInt32(length + i, outView.getInt32(from + i, true), true);
    else for (let i = 0; i < count; i++) out[length + i] = out[from + i];
    this.length += count;
  }
}
