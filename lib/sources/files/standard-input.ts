import { createWriteStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { InvalidRequestError, JobFailedError } from '../../base/errors.ts';

/** If the input is `-`, saves it to a temporary file for as long as `use` runs, since a job reads it more than once. */
export async function withStandardInput<Request extends { input: string }, T>(
  request: Request,
  use: (request: Request) => Promise<T>,
): Promise<T> {
  if (request.input !== '-') return use(request);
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
    return await use({ ...request, input: path });
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
