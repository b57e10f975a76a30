// Settings from cdk.json have had no type check. Each schema has just the keys of its type, which the compiler checks.

import { Token } from 'aws-cdk-lib';
import * as z from 'zod';
import { suggest } from '../lib/base/names.ts';
import { STATE_PREFIX } from '../lib/runners/aws/stack-config.ts';
import { isWithin } from '../lib/storage/location.ts';
import type { ConnectionProps, Place, RingferryProps, ScheduledJob, UploadRule, VpcEndpoints } from './props.ts';

const any = z.unknown().optional();

function settings<Props>(shape: Record<keyof Props, z.ZodType>): z.ZodObject {
  const known = Object.keys(shape);
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys' ? `is not a setting. ${suggest(issue.keys[0], known)}` : undefined,
  });
}

/** Names become part of job ids. */
function named(schema: z.ZodType): z.ZodRecord {
  const message = 'must be named with up to 32 letters, digits, "_" and "-".';
  return z.record(z.string().regex(/^[A-Za-z0-9_][\w-]{0,31}$/), schema, {
    error: (issue) => (issue.code === 'invalid_key' ? message : undefined),
  });
}

/** CDK would move any other range up to the next that is. */
function isAligned(cidr: string): boolean {
  const [a, b, c, d, bits] = cidr.split(/[./]/).map(Number);
  return Math.max(a, b, c, d) < 256 && (c * 256 + d) % 2 ** (32 - bits) === 0;
}

const prefix = z
  .string('must be text.')
  .refine(
    (text) => !Token.isUnresolved(text) && !/(^|\/)\.\.?(\/|$)|[*?[]/.test(text),
    'must be plain text without wildcards, "." or "..".',
  )
  .refine((text) => !isWithin(text.replace(/^\/+/, ''), STATE_PREFIX), 'is where job state is kept.');
const place = { bucket: any, prefix: prefix.optional() };

const connection = settings<ConnectionProps>({
  hosts: any,
  port: any,
  localDc: any,
  onlyNamedHosts: any,
  secret: any,
  username: any,
  sslEnabled: any,
  caSecret: any,
  clientSecret: any,
  bundleSecret: any,
  sigv4: any,
  server: any,
  createTables: any,
  allow: z
    .array(z.string(), 'must be a list.')
    .min(1, 'is empty. List keyspaces or tables, or leave it out.')
    .optional(),
});

export const PROPS = settings<RingferryProps>({
  connections: named(connection).optional(),
  bucket: any,
  encryptionKey: any,
  inputs: z.array(settings<Place>(place)).optional(),
  outputs: z.array(settings<Place>(place)).optional(),
  uploads: named(settings<UploadRule>({ ...place, waitForSuccess: any, request: any })).optional(),
  schedules: named(settings<ScheduledJob>({ ...place, schedule: any, kind: any, request: any })).optional(),
  vpc: any,
  vpcCidr: z
    .string()
    .regex(/^(\d{1,3}\.){3}\d{1,3}\/(1[6-9]|2[0-6])$/, 'must be a range from /16 to /26, such as 10.77.0.0/22.')
    .refine(isAligned, 'must start at the first address of its range, as 10.77.0.0/22 does.')
    .optional(),
  vpcSubnets: any,
  securityGroups: any,
  vpcEndpoints: any,
  endpoints: settings<VpcEndpoints>({ s3: any, secretsManager: any, keyspaces: any }).optional(),
  alarmTopic: any,
  workerMemory: z
    .custom<number>((size) => Number(size) >= 512 && Number(size) <= 10_240, 'must be from 512 to 10240.')
    .optional(),
  workerTimeout: any,
});
