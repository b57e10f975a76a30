import { GetObjectCommand } from '@aws-sdk/client-s3';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import type { Plan } from '../engine/contract.ts';
import { JOBS } from '../jobs/list.ts';
import { openStore, parseS3, type S3Location } from '../storage/location.ts';
import { s3ClientFor } from '../storage/s3-client.ts';

const LINK_SECONDS = 900;
const FILES_PER_PAGE = 500;

export interface Downloads {
  files: { location: string; bytes: number; url: string }[];
  next?: string;
}

/** A page of the files that a job wrote and that are still there, each with a short-lived link. */
export async function downloadsOf(plan: Plan, after = ''): Promise<Downloads | undefined> {
  const { location = '', prefix, isWholeName } = JOBS[plan.kind].outputFiles?.(plan) ?? {};
  const s3 = parseS3(location);
  if (!s3) return undefined;
  const output = await openStore(location);
  const client = await s3ClientFor(s3.bucket);
  const files: Downloads['files'] = [];
  let last: string | undefined;
  for await (const { key, size } of output.list(prefix)) {
    if (key <= after || !(isWholeName ? key === prefix : key.includes(plan.run_id))) continue;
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
