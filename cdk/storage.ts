import { Duration, RemovalPolicy } from 'aws-cdk-lib';
import { Grant, type IGrantable } from 'aws-cdk-lib/aws-iam';
import { type IKey, Key } from 'aws-cdk-lib/aws-kms';
import { BlockPublicAccess, Bucket, type IBucket } from 'aws-cdk-lib/aws-s3';
import type { Construct } from 'constructs';
import { STATE_PREFIX } from '../lib/runners/aws/stack-config.ts';
import type { Place } from './props.ts';

/** A place with its bucket settled and its prefix without slashes at either end. */
export interface Location {
  bucket: IBucket;
  prefix: string;
}

/** What a function does in a place. Starting an upload is all that `upload` allows beyond reading. */
export type Access = 'read' | 'upload' | 'change';

const STATE_DAYS = 90;
const OBJECT_ACTIONS: Record<Access, string[]> = {
  read: ['s3:GetObject'],
  upload: ['s3:GetObject', 's3:PutObject', 's3:AbortMultipartUpload'],
  change: ['s3:GetObject', 's3:PutObject', 's3:AbortMultipartUpload', 's3:DeleteObject'],
};

export function privateBucket(scope: Construct, key?: IKey): Bucket {
  return new Bucket(scope, 'Bucket', {
    blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
    encryptionKey: key ?? new Key(scope, 'Key', { enableKeyRotation: true, removalPolicy: RemovalPolicy.RETAIN }),
    bucketKeyEnabled: true,
    enforceSSL: true,
    removalPolicy: RemovalPolicy.RETAIN,
    lifecycleRules: [
      { abortIncompleteMultipartUploadAfter: Duration.days(7) },
      // The checkpoints of upload rules lie beside these, and never expire.
      ...['jobs', 'index'].map((folder) => ({
        prefix: `${STATE_PREFIX}/${folder}/`,
        expiration: Duration.days(STATE_DAYS),
      })),
    ],
  });
}

export function locate({ bucket, prefix = '' }: Place, fallback: IBucket): Location {
  return { bucket: bucket ?? fallback, prefix: prefix.replace(/^\/+|\/+$/g, '') };
}

export function urlOf({ bucket, prefix }: Location): string {
  return bucket.s3UrlForObject(prefix || undefined);
}

/** Lets a principal start, stop and follow jobs. It cannot write plans or steps, which the workers trust. */
export function grantJobRecords(grantee: IGrantable, state: Location): void {
  const keys = ['jobs/*/job.json', 'jobs/*/run.json', 'jobs/*/report.json', 'jobs/*/active/*', 'index/*', 'turns/*'];
  grantAccess(grantee, 'read', [state]);
  const resourceArns = keys.map((key) => state.bucket.arnForObjects(`${state.prefix}/${key}`));
  Grant.addToPrincipal({ grantee, actions: ['s3:PutObject', 's3:DeleteObject'], resourceArns });
  state.bucket.encryptionKey?.grant(grantee, 'kms:GenerateDataKey');
}

/** Grants exactly the S3 actions that an access needs. */
export function grantAccess(grantee: IGrantable, access: Access, locations: Location[]): void {
  for (const { bucket, prefix } of locations) {
    const allow = (actions: string[], resource: string): unknown =>
      Grant.addToPrincipal({ grantee, actions, resourceArns: [resource] });
    allow(OBJECT_ACTIONS[access], bucket.arnForObjects(prefix ? `${prefix}/*` : '*'));
    // An input may be one object, so a job looks for one at the prefix itself.
    if (prefix) allow(OBJECT_ACTIONS.read, bucket.arnForObjects(prefix));
    // Without the right to list the whole bucket, S3 answers "forbidden" for a key that is merely absent.
    allow(
      access === 'change' ? ['s3:ListBucket', 's3:ListBucketMultipartUploads'] : ['s3:ListBucket'],
      bucket.bucketArn,
    );
    bucket.encryptionKey?.grant(grantee, 'kms:Decrypt', ...(access === 'read' ? [] : ['kms:GenerateDataKey']));
  }
}
