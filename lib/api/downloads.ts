import { GetObjectCommand } from '@aws-sdk/client-s3';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import type { Plan } from '../engine/contract.ts';
import { openStore, parseS3, type S3Location } from '../storage/location.ts';
import { s3ClientFor } from '../storage/s3-client.ts';

const LINK_SECONDS = 900;
const FILES_PER_PAGE = 500;

export interface Downloads {
  files: { location: string; bytes: number; url: string }[];
  next?: string;
}

/** A page of the files that a job wrote and that are still there, each with a short-lived link. */
export async function downloadsOf({ request, run_id, details }: Plan, after = ''): Promise<Downloads | undefined> {
  const location: string | undefined = Reflect.get(request, 'output');
  if (location === undefined || !parseS3(location)) return undefined;
  const output = await openStore(location);
  const client = await s3ClientFor((parseS3(location) as S3Location).bucket);
  const batch: number | undefined = Reflect.get(details as object, 'batch');
  const files: Downloads['files'] = [];
  let last: string | undefined;
  for await (const { key, size } of output.list(
    batch === undefined ? 'part-' : `batch-${String(batch).padStart(8, '0')}`,
  )) {
    if (key <= after || !key.includes(run_id)) continue;
    if (files.length === FILES_PER_PAGE) return { files, next: last };
    const { bucket: Bucket, key: Key } = parseS3(output.url(key)) as S3Location;
    files.push({
      location: output.url(key),
      bytes: size,
      url: await getSignedUrl(client, new GetObjectCommand({ Bucket, Key }), { expiresIn: LINK_SECONDS }),
    });
    last = key;
  }
  return { files };
}
