import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';
import type * as z from 'zod';
import { parseRequest } from '../lib/base/options/parse.ts';
import type { CommonRequest } from '../lib/engine/options.ts';
import { changesRequest } from '../lib/jobs/changes/options.ts';
import { exportRequest } from '../lib/jobs/export/options.ts';
import { importRequest } from '../lib/jobs/import/options.ts';
import type { StackConnection, Trigger } from '../lib/runners/aws/stack-config.ts';
import { admitConnection, refuseLocalOptions } from '../lib/runners/aws/trust.ts';
import { PROPS } from './prop-schemas.ts';
import type { ConnectionProps, RingferryProps, ScheduledJob, UploadRule } from './props.ts';

export function refuse(setting: string, problem: string): never {
  throw new Error(`Ringferry: ${setting} ${problem}`);
}

/** Throws, naming the setting, for whatever can be seen to be wrong before anything is made. */
export function checkProps(props: RingferryProps): void {
  const [issue] = PROPS.safeParse(props).error?.issues ?? [];
  if (issue) refuse(settingOf(issue), issue.message);
  const seconds = props.workerTimeout?.toSeconds() ?? 900;
  if (!(seconds >= 2 && seconds <= 900)) refuse('workerTimeout', 'must be from 2 seconds to 15 minutes.');
  checkNetwork(props);
  if (props.bucket && props.encryptionKey)
    refuse(
      'encryptionKey',
      'is for a bucket that the construct makes. Give your own bucket its key where you define or import it. In cdk.json that is "bucket": {"name": …, "encryptionKey": …}.',
    );
  for (const [name, rule] of Object.entries(props.uploads ?? {})) checkUpload(`uploads.${name}`, rule, props);
  for (const [name, job] of Object.entries(props.schedules ?? {})) checkSchedule(`schedules.${name}`, job, props);
}

function settingOf(issue: z.core.$ZodIssue): string {
  const path = issue.code === 'unrecognized_keys' ? [...issue.path, issue.keys[0]] : issue.path;
  return path
    .map((part) => (typeof part === 'number' ? `[${part}]` : `.${String(part)}`))
    .join('')
    .slice(1);
}

function checkUpload(path: string, rule: UploadRule, { bucket }: RingferryProps): void {
  if ((rule.bucket ?? bucket) === bucket && !rule.prefix?.replaceAll('/', ''))
    refuse(`${path}.prefix`, "is needed in the stack's own bucket.");
  if (rule.request?.counters === 'add')
    refuse(`${path}.request.counters`, 'cannot be add, since a file may be loaded again after a failure.');
}

function checkSchedule(path: string, job: ScheduledJob, props: RingferryProps): void {
  if (!job.schedule || !job.prefix) refuse(path, 'needs a schedule and a prefix.');
  if (!isFolderNamed(job, props))
    refuse(
      `${path}.prefix`,
      'would let jobs write beside its own folders. Give {date} a folder of its own, as in orders/{date}, or list the folder above it in outputs.',
    );
  if (job.kind === 'changes' && /\{(date|time)\}/.test(job.prefix))
    refuse(`${path}.prefix`, 'cannot be dated: a feed stays in one place.');
  if (job.kind !== 'changes' && !job.prefix.includes('{date}') && (job.request?.mode ?? 'error') === 'error')
    refuse(path, 'would fail on its second run. Put {date} in its prefix, or set request.mode to overwrite.');
}

function checkNetwork(props: RingferryProps): void {
  for (const setting of ['vpcSubnets', 'securityGroups'] as const)
    if (props[setting] && !props.vpc) refuse(setting, 'needs a vpc.');
  if (props.vpcCidr !== undefined && props.vpc !== undefined)
    refuse('vpcCidr', 'is for a VPC that the construct makes. Drop it, or vpc.');
}

/** The folder that holds all of a schedule's outputs, where the stack is given the right to write. */
export function folderOf({ prefix }: ScheduledJob): string {
  return prefix.replace(/[^/]*\{.*/, '');
}

/** In another bucket, that folder must be one that the user has named. */
function isFolderNamed(job: ScheduledJob, { bucket, outputs = [] }: RingferryProps): boolean {
  if ((job.bucket ?? bucket) === bucket || /^[^{]*$|^[^{]*[^{/]\/+\{/.test(job.prefix)) return true;
  const folders = (prefix = ''): string => `/${prefix}/`.replace(/\/+/g, '/');
  return outputs.some((each) => each.bucket === job.bucket && folders(folderOf(job)).startsWith(folders(each.prefix)));
}

/** Checks a connection and turns it into what the functions read. */
export function stackConnection(name: string, props: ConnectionProps): StackConnection {
  checkConnection(`connections.${name}.`, props);
  return {
    host: props.hosts,
    port: props.port,
    local_dc: props.localDc,
    only_named_hosts: props.onlyNamedHosts,
    username: props.username,
    secret: secretId(props.secret),
    ssl_enabled: props.sslEnabled,
    ca_secret: secretId(props.caSecret),
    client_secret: secretId(props.clientSecret),
    bundle_secret: secretId(props.bundleSecret),
    sigv4: props.sigv4,
    server: props.server,
    allow: props.allow,
    create_tables: props.createTables,
  };
}

function checkConnection(path: string, props: ConnectionProps): void {
  const hasHosts = Array.isArray(props.hosts) && props.hosts.length > 0;
  if (!props.bundleSecret && !hasHosts) refuse(`${path}hosts`, 'must list at least one node.');
  if (props.bundleSecret && (props.hosts || !props.secret))
    refuse(`${path}bundleSecret`, 'needs a secret with the token, and no hosts.');
  const forTls = (['caSecret', 'clientSecret'] as const).find((setting) => props[setting]);
  if (forTls && !props.sslEnabled) refuse(path + forTls, 'needs sslEnabled.');
  if (props.username !== undefined && !props.secret)
    refuse(`${path}username`, 'needs a secret that holds the password.');
  if (props.sigv4 && !props.allow) refuse(`${path}sigv4`, 'needs allow, to know which tables to grant.');
  if (props.sigv4 && props.secret) refuse(`${path}sigv4`, 'logs in as the functions. Drop it, or secret.');
}

/** AWS misreads a partial ARN that ends in a hyphen and six letters, so a secret of this account and region goes by name. */
function secretId(secret?: ISecret): string | undefined {
  const isLocal = secret?.env.account === secret?.stack.account && secret?.env.region === secret?.stack.region;
  return secret?.secretFullArn ?? (isLocal ? secret?.secretName : secret?.secretArn);
}

const TRIGGER_OPTIONS = { import: importRequest, export: exportRequest, changes: changesRequest };

/** Checks the request of a rule or a schedule as the planner will. */
export function checkTrigger(
  path: string,
  { kind, request }: Trigger,
  connections: Record<string, StackConnection>,
): void {
  try {
    const schema: z.ZodObject = TRIGGER_OPTIONS[kind];
    const place = kind === 'import' ? 'input' : 'output';
    const parsed = parseRequest(schema, { ...request, [place]: 's3://bucket' }) as CommonRequest;
    refuseLocalOptions(schema.shape, parsed);
    admitConnection(parsed, connections);
  } catch (error) {
    refuse(`${path}.request:`, (error as Error).message);
  }
}
