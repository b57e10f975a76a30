import { createWriteStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { InvalidRequestError, JobFailedError } from '../../base/errors.ts';

/** Saves standard input to a temporary file for as long as `use` runs, since a job reads its input more than once. */
export async function withStandardInput<T>(use: (path: string) => Promise<T>): Promise<T> {
  if (process.stdin.isTTY)
    throw new InvalidRequestError('`input` is -, but nothing is piped in. Pipe the data, or name a file.');
  const folder = await mkdtemp(join(tmpdir(), 'ringferry-'));
  const path = join(folder, 'stdin');
  try {
    await pipeline(process.stdin, createWriteStream(path)).catch(({ code }) => {
      throw new JobFailedError(
        `Cannot save standard input in ${folder} (${code}). Set TMPDIR to a folder with room for it.`,
      );
    });
    return await use(path);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
