// `ship` removes what it has read, so it must never be let loose on the commit log itself.
import { realpath } from 'node:fs/promises';
import { basename } from 'node:path';
import { InvalidRequestError } from '../../base/errors.ts';
import type { CdcSettings } from '../../cassandra/cdc.ts';
import type { Segment } from '../../sources/commit-log/segments.ts';

export async function expectCdcFolder(
  input: string,
  segments: readonly Segment[],
  settings: CdcSettings,
): Promise<void> {
  const real = await realpath(input);
  const own = settings.folder && (await realpath(settings.folder).catch(() => undefined));
  if (real === own) return;
  const wayOut = `Give \`input\` as the node's cdc_raw_directory${settings.folder ? `, ${settings.folder}` : ''}`;
  if (own)
    throw new InvalidRequestError(
      `${input} is not the node's cdc_raw, and removing segments from any other folder would lose data. ${wayOut}.`,
    );
  // Cassandra 3 does not tell the path, and in a container a node may know the folder by another.
  if (/^cdc([_-]?raw)?$/i.test(basename(real)) || segments.some(({ durable }) => durable !== undefined)) return;
  throw new InvalidRequestError(
    `Nothing shows that ${input} is a cdc_raw folder, and removing segments from any other would lose data. ${wayOut}, under the name cdc_raw.`,
  );
}
