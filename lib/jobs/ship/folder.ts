// `ship` removes what it has read, so it must never be let loose on the commit log itself.
import { realpath } from 'node:fs/promises';
import { basename } from 'node:path';
import { InvalidRequestError } from '../../base/errors.ts';
import type { CdcSettings } from '../../cassandra/cdc.ts';
import type { Segment } from '../../sources/commit-log/segments.ts';

/** In a container the node may know the folder by another path, so its name counts too. */
export async function expectCdcFolder(
  input: string,
  segments: readonly Segment[],
  settings: CdcSettings,
): Promise<void> {
  const wayOut = `Give \`input\` as the node's cdc_raw_directory${settings.folder ? `, ${settings.folder}` : ''}.`;
  const real = await realpath(input);
  const isNamedSo = real === settings.folder || /cdc/i.test(basename(real));
  if (!isNamedSo && !segments.some(({ durable }) => durable !== undefined))
    throw new InvalidRequestError(
      `Nothing shows that ${input} is a cdc_raw folder, and removing segments from any other would lose data. ${wayOut} If it is that, put "cdc" in its name.`,
    );
  // From Cassandra 4.0 on, it always has the segment that is being written.
  if (settings.isEnabled && segments.length === 0) throw new InvalidRequestError(`${input} has no segment. ${wayOut}`);
}
