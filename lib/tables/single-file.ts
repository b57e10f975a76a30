// An export that is one file, with no manifest beside it. The store is the folder that holds it.
import { InvalidRequestError, JobFailedError } from '../base/errors.ts';
import { parseS3 } from '../storage/location.ts';
import type { ObjectStore, PendingUpload } from '../storage/object-store.ts';
import type { WriteMode } from './export-request.ts';
import { expectOwnPaths } from './manifest.ts';
import type { RecordedFile, Redo } from './uploads.ts';

export function splitLocation(location: string): { folder: string; name: string } {
  const slash = location.lastIndexOf('/');
  const name = location.slice(slash + 1);
  if (parseS3(location)?.key === '')
    throw new InvalidRequestError(`${location} is a bucket. Give \`output\` the name of a file.`);
  return { folder: location.slice(0, slash) || '/', name };
}

/** Throws unless `mode` lets a file of that name be written. */
export async function checkSingleFile(store: ObjectStore, name: string, mode: WriteMode): Promise<void> {
  if (mode === 'append')
    throw new JobFailedError('One file cannot be appended to. Set `mode` to overwrite, or export to a folder.');
  for await (const _ of store.list(`${name}/`))
    throw new JobFailedError(
      `${store.url(name)} is a folder. Choose another \`output\`, or set \`single_file\` to false to write to it.`,
    );
  if (mode === 'error' && (await store.stat(name)))
    throw new JobFailedError(`${store.url(name)} exists. Choose another \`output\`, or set \`mode\` to overwrite.`);
}

/** Makes the file appear whole. It can be repeated after a crash. */
export async function commitSingleFile(
  store: ObjectStore,
  files: RecordedFile[],
  mode: WriteMode,
): Promise<Redo | undefined> {
  expectOwnPaths(
    `The record of the files for ${store.location}`,
    files.map(({ upload }) => upload.key.replace(/^\.+/, '')),
  );
  // The rejects come first, so that nobody has the file without them.
  for (const { upload, role, bytes } of files.toReversed()) {
    const pending: PendingUpload[] = [];
    for await (const each of store.pendingUploads(upload.key)) if (each.key === upload.key) pending.push(each);
    if (pending.some(({ id }) => id === upload.id)) {
      if (role === 'data') await checkSingleFile(store, upload.key, mode);
      await store.complete(upload);
    } else if ((await store.stat(upload.key))?.size !== bytes) {
      const reason = `What was written for ${store.url(upload.key)} is gone before it can be published. Stop whatever removes incomplete uploads or .pending files there`;
      return { state: 'redo', from: [{ index: 0, sequence: 0 }], reason };
    }
    for (const other of pending.filter(({ id }) => id !== upload.id)) await store.abort(other);
  }
  return undefined;
}
