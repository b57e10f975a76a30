import type { SourceFile } from './source.ts';

/** As much as a sample of text and its first batch of rows take. */
const TEXT_HEAD_BYTES = 9 * 2 ** 16;

/** A file that is only looked into. Its start is fetched with one request, and nothing is fetched before it is needed. */
export function withHeadCache(file: SourceFile): SourceFile {
  if (/\.(parquet|parq|pq|arrows?|feather|ipc)$/i.test(file.url)) return file;
  const length = Math.min(file.size, TEXT_HEAD_BYTES);
  let head: Promise<Buffer> | undefined;
  return {
    ...file,
    headBytes: length,
    async read(start, end) {
      if (end > length) return file.read(start, end);
      head ??= file.read(0, length);
      // A copy, since the caller may release it.
      return Buffer.from((await head).subarray(start, end));
    },
  };
}
