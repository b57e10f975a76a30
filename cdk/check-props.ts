import { Token } from 'aws-cdk-lib';
import type { ISecret } from 'aws-cdk-lib/aws-secretsmanager';
import type * as z from 'zod';
import { suggest } from '../lib/base/names.ts';
import { parseRequest } from '../lib/base/options/parse.ts';
import type { CommonRequest } from '../lib/engine/options.ts';
import { changesRequest } from '../lib/jobs/changes/options.ts';
import { exportRequest } from '../lib/jobs/export/options.ts';
import { importRequest } from '../lib/jobs/import/options.ts';
import { isWithin, STATE_PREFIX, type StackConnection, type Trigger } from '../lib/runners/aws/stack-config.ts';
import { admitConnection, refuseLocalOptions } from '../lib/runners/aws/trust.ts';
import type { ConnectionProps, Place, RingferryProps, ScheduledJob } from './props.ts';

const PLACE = ['bucket', 'prefix'];
const KEYS = {
  props:
    'connections bucket encryptionKey inputs outputs uploads schedules vpc vpcCidr vpcSubnets securityGroups vpcEndpoints endpoints alarmTopic workerMemory workerTimeout'.split(
      ' ',
    ),
  connection:
    'hosts port localDc onlyNamedHosts secret username sslEnabled caSecret clientSecret bundleSecret sigv4 server allow'.split(
      ' ',
    ),
};
/** Names become part of job ids. */
const NAME = /^[A-Za-z0-9_][\w-]{0,31}$/;

export function refuse(setting: string, problem: string): never {
  throw new Error(`Ringferry: ${setting} ${problem}`);
}

/** Settings from cdk.json have had no type check. */
function expectKeys(path: string, value: object, known: string[]): void {
  const unknown = Object.keys(value).find((key) => !known.includes(key));
  if (unknown !== undefined) refuse(path + unknown, `is not a setting. ${suggest(unknown, known)}`);
}

/** Throws, naming the setting, for whatever can be seen to be wrong before anything is made. */
export function checkProps(props: RingferryProps): void {
  expectKeys('', props, KEYS.props);
  if (Object.keys(props.connections ?? {}).length === 0) refuse('connections', 'is empty. Name at least one cluster.');
  for (const group of ['connections', 'uploads', 'schedules'] as const) {
    const wrong = Object.keys(props[group] ?? {}).find((name) => !NAME.test(name));
    if (wrong !== undefined) refuse(`${group}.${wrong}`, 'must be named with up to 32 letters, digits, "_" and "-".');
  }
  const { workerMemory = 1769, workerTimeout } = props;
  if (!(workerMemory >= 512 && workerMemory <= 10_240)) refuse('workerMemory', 'must be from 512 to 10240.');
  if (workerTimeout && !(workerTimeout.toSeconds() >= 2 && workerTimeout.toSeconds() <= 900))
    refuse('workerTimeout', 'must be from 2 seconds to 15 minutes.');
  checkNetwork(props);
  if (props.bucket && props.encryptionKey)
    refuse(
      'encryptionKey',
      'is for a bucket that the construct makes. Give your own bucket its key where you define or import it. In cdk.json that is "bucket": {"name": …, "encryptionKey": …}.',
    );
  for (const group of ['inputs', 'outputs'] as const) {
    for (const [index, place] of (props[group] ?? []).entries()) checkPlace(`${group}[${index}].`, place, []);
  }
  for (const [name, rule] of Object.entries(props.uploads ?? {})) {
    checkPlace(`uploads.${name}.`, rule, ['waitForSuccess', 'request']);
    if ((rule.bucket ?? props.bucket) === props.bucket && !rule.prefix?.replaceAll('/', ''))
      refuse(`uploads.${name}.prefix`, "is needed in the stack's own bucket.");
    if (rule.request?.counters === 'add')
      refuse(`uploads.${name}.request.counters`, 'cannot be add, since a file may be loaded again after a failure.');
  }
  for (const [name, job] of Object.entries(props.schedules ?? {})) {
    checkPlace(`schedules.${name}.`, job, ['schedule', 'kind', 'request']);
    if (!job.schedule || !job.prefix) refuse(`schedules.${name}`, 'needs a schedule and a prefix.');
    if (!isFolderNamed(job, props))
      refuse(
        `schedules.${name}.prefix`,
        'would let jobs write beside its own folders. Give {date} a folder of its own, as in orders/{date}, or list the folder above it in outputs.',
      );
    const isDated = job.prefix.includes('{date}');
    if (job.kind === 'changes' && /\{(date|time)\}/.test(job.prefix))
      refuse(`schedules.${name}.prefix`, 'cannot be dated: a feed stays in one place.');
    if (job.kind !== 'changes' && !isDated && (job.request?.mode ?? 'error') === 'error') {
      refuse(
        `schedules.${name}`,
        'would fail on its second run. Put {date} in its prefix, or set request.mode to overwrite.',
      );
    }
  }
}

function checkNetwork(props: RingferryProps): void {
  for (const setting of ['vpcSubnets', 'securityGroups'] as const)
    if (props[setting] && !props.vpc) refuse(setting, 'needs a vpc.');
  const { vpc, vpcCidr, endpoints = {} } = props;
  expectKeys('endpoints.', endpoints, ['s3', 'secretsManager', 'keyspaces']);
  if (vpcCidr === undefined) return;
  if (vpc !== undefined) refuse('vpcCidr', 'is for a VPC that the construct makes. Drop it, or vpc.');
  if (!/^(\d{1,3}\.){3}\d{1,3}\/(1[6-9]|2[0-6])$/.test(vpcCidr))
    refuse('vpcCidr', 'must be a range from /16 to /26, such as 10.77.0.0/22.');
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

function checkPlace(path: string, place: Place, more: string[]): void {
  expectKeys(path, place, [...PLACE, ...more]);
  const { prefix = '' } = place;
  if (Token.isUnresolved(prefix) || /(^|\/)\.\.?(\/|$)|[*?[]/.test(prefix))
    refuse(`${path}prefix`, 'must be plain text without wildcards, "." or "..".');
  if (isWithin(prefix.replace(/^\/+/, ''), STATE_PREFIX)) refuse(`${path}prefix`, 'is where job state is kept.');
}

/** Checks a connection and turns it into what the functions read. */
export function stackConnection(name: string, props: ConnectionProps): StackConnection {
  const path = `connections.${name}.`;
  expectKeys(path, props, KEYS.connection);
  if (!props.bundleSecret && !(Array.isArray(props.hosts) && props.hosts.length > 0))
    refuse(`${path}hosts`, 'must list at least one node.');
  if (props.bundleSecret && (props.hosts || !props.secret))
    refuse(`${path}bundleSecret`, 'needs a secret with the token, and no hosts.');
  for (const setting of ['caSecret', 'clientSecret'] as const)
    if (props[setting] && !props.sslEnabled) refuse(path + setting, 'needs sslEnabled.');
  if (props.username !== undefined && !props.secret)
    refuse(`${path}username`, 'needs a secret that holds the password.');
  if (props.sigv4 && (props.secret || !props.allow))
    refuse(`${path}sigv4`, 'needs allow, to know what to grant, and no secret.');
  if (props.allow?.length === 0) refuse(`${path}allow`, 'is empty. List keyspaces or tables, or leave it out.');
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
  };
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
