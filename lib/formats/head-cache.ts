import type { SourceFile } from '../storage/source-file.ts';
import { formatByName } from './detect.ts';

/** As much as a sample of text and its first batch of rows take. */
const TEXT_HEAD_BYTES = 9 * 2 ** 16;

/** A file that is only looked into. Its start is fetched with one request, and nothing is fetched before it is needed. */
export function withHeadCache(file: SourceFile): SourceFile {
  const named = formatByName(file.url);
  if (named && !named.inspect) return file;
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
