import { asInvalidRequest } from '../../../base/errors.ts';
import { asCqlName } from '../../../base/names.ts';
import { pause } from '../../../engine/series.ts';
import { nodeReader } from '../../../sources/commit-log/shipped.ts';
import { openStore, parseS3 } from '../../../storage/location.ts';

/** A look at S3 is a request that is paid for. */
const LOOK_SECONDS = { folder: 0.1, s3: 0.5 };
/** Even with no changes there is a batch this often, whose report names any node that has gone silent. */
const IDLE_MILLIS = 300_000;

/** A function that waits until more keys of a table have been shipped than when it last returned. Unless `mayWait`, it only notes how far they go. */
export async function watchShipping(
  location: string,
  table: string,
): Promise<(mayWait: boolean, signal?: AbortSignal) => Promise<void>> {
  const readNodes = nodeReader(await openStore(location));
  const seconds = parseS3(location) ? LOOK_SECONDS.s3 : LOOK_SECONDS.folder;
  let known = '';

  async function look(): Promise<string> {
    const streams = (await asInvalidRequest(readNodes)).flatMap(({ tables }) => Object.values(tables));
    return JSON.stringify(streams.filter((stream) => [table, asCqlName(table)].includes(stream.table)));
  }

  return async (mayWait, signal) => {
    const until = mayWait ? Date.now() + IDLE_MILLIS : 0;
    let now = await look();
    while (now === known && Date.now() < until && !signal?.aborted) {
      await pause(seconds, signal);
      now = await look();
    }
    known = now;
  };
}
