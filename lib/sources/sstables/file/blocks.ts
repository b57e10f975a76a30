import type { SourceFile } from '../../../storage/source-file.ts';
import { Input, RanOut } from '../rows/input.ts';

const BLOCK_BYTES = 2 ** 13;
const BLOCKS_KEPT = 6;

/** Small reads all over a file. Each fetches whole blocks, and the latest of those are kept. */
export class Blocks {
  readonly url: string;
  readonly size: number;
  private readonly file: SourceFile;
  private readonly kept = new Map<number, Promise<Buffer>>();

  constructor(file: SourceFile) {
    this.file = file;
    this.url = file.url;
    this.size = file.size;
  }

  /** Up to so many bytes from `start`, or fewer at the end of the file. */
  async read(start: number, length: number): Promise<Input> {
    if (!(start >= 0 && start < this.size && length > 0)) throw new RanOut();
    const end = Math.min(start + length, this.size);
    const first = Math.floor(start / BLOCK_BYTES);
    const last = Math.floor((end - 1) / BLOCK_BYTES);
    if (last > first + 1) return new Input(await this.file.read(start, end));
    const bytes =
      first === last
        ? await this.block(first)
        : Buffer.concat(await Promise.all([this.block(first), this.block(last)]));
    return new Input(bytes.subarray(start - first * BLOCK_BYTES, end - first * BLOCK_BYTES));
  }

  forget(): void {
    this.kept.clear();
  }

  private block(index: number): Promise<Buffer> {
    const { kept } = this;
    const block =
      kept.get(index) ?? this.file.read(index * BLOCK_BYTES, Math.min((index + 1) * BLOCK_BYTES, this.size));
    kept.delete(index);
    kept.set(index, block);
    if (kept.size > BLOCKS_KEPT) kept.delete(kept.keys().next().value as number);
    return block;
  }
}
