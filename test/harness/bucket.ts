import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { paginateListObjectsV2, S3 } from '@aws-sdk/client-s3';
import pMap from 'p-map';
import { scratchFolder } from './machine.ts';

/** A plain S3 client for the emulator. Call `useEmulator` first. */
export function emulatedS3(): S3 {
  if (!process.env.AWS_ENDPOINT_URL) throw new Error('The emulator is not in use.');
  return new S3({ forcePathStyle: true });
}

/** Copies everything under `s3://bucket/prefix` into a folder, and returns the folder. */
export async function download(location: string, folder: string = scratchFolder()): Promise<string> {
  const [, , Bucket, ...path] = location.split('/');
  const Prefix = `${path.join('/')}/`;
  const client = emulatedS3();
  for await (const page of paginateListObjectsV2({ client }, { Bucket, Prefix })) {
    for (const { Key = '' } of page.Contents ?? []) {
      const file = join(folder, Key.slice(Prefix.length));
      mkdirSync(dirname(file), { recursive: true });
      // A running job may delete a note of its progress at any time.
      const object = await client
        .getObject({ Bucket, Key })
        .catch((error) => (error.name === 'NoSuchKey' ? undefined : Promise.reject(error)));
      if (object?.Body) writeFileSync(file, await object.Body.transformToByteArray());
    }
  }
  return folder;
}

/** Copies the files of a folder to `s3://bucket/prefix`, and returns that. */
export async function upload(folder: string, location: string): Promise<string> {
  const [, , Bucket, ...path] = location.split('/');
  const client = emulatedS3();
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const put = (file: string): Promise<unknown> =>
    client.putObject({ Bucket, Key: [...path, relative(folder, file)].join('/'), Body: readFileSync(file) });
  await pMap(files, ({ parentPath, name }) => put(join(parentPath, name)), { concurrency: 8 });
  return location;
}
