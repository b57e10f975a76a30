import { ByteSink } from '../../model/types/bytes.ts';

const FIRST_BYTES = 3 * 2 ** 20;

/** The unread part of a page's decompressed bytes, in one buffer that is used again and again. */
export class PageBody {
  private readonly chunks: AsyncGenerator<Buffer>;
  private readonly held = new ByteSink(FIRST_BYTES);
  private start = 0;
  /** What the page's header says is still to come. */
  private due: number;

  constructor(chunks: AsyncGenerator<Buffer>, size: number) {
    this.chunks = chunks;
    this.due = size;
  }

  get length(): number {
    return this.held.length - this.start;
  }

  lengthAt(offset: number): number {
    return this.held.view.getUint32(this.start + offset, true);
  }

  async fill(length: number): Promise<void> {
    if (length > this.length + this.due) throw new Error('a value runs past the end of its page');
    while (this.length < length) {
      const { value, done } = await this.chunks.next();
      if (done) throw new Error('a page is shorter than its header says');
      this.held.bytes.copyWithin(0, this.start, this.held.length);
      this.held.length = this.length;
      this.start = 0;
      this.held.copy(value);
      this.due -= value.length;
    }
  }

  /** The bytes last until the next `fill`. */
  take(length: number): Buffer {
    this.start += length;
    return this.held.bytes.subarray(this.start - length, this.start);
  }

  async next(length: number): Promise<Buffer> {
    await this.fill(length);
    return this.take(length);
  }

  /** Reading to the end also has the codec check its checksum. */
  async expectEnd(): Promise<void> {
    for await (const chunk of this.chunks) this.due -= chunk.length;
    if (this.due !== 0) throw new Error('a page does not have the size that its header says');
  }

  async close(): Promise<void> {
    await this.chunks.return(undefined);
  }
}
