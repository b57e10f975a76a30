import { mkdtemp, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { getSecret } from '@aws-lambda-powertools/parameters/secrets';
import { InvalidRequestError } from '../../base/errors.ts';
import { quoted } from '../../base/names.ts';
import { type ConnectionSettings, connectionSettings } from '../../cassandra/settings.ts';
import { explainAwsError } from '../../storage/aws-errors.ts';
import type { StackConfig } from './stack-config.ts';

let bundleFolder: Promise<string> | undefined;

/** The settings of a named connection, with its secrets as they are now. */
export async function resolveConnection(name: string, config: StackConfig): Promise<ConnectionSettings> {
  if (!Object.hasOwn(config.connections, name)) {
    throw new InvalidRequestError(`The stack has no connection ${quoted(name)}. Deploy it with one of that name.`);
  }
  const {
    secret,
    ca_secret,
    client_secret,
    bundle_secret,
    allow: _allow,
    create_tables: _create,
    ...plain
  } = config.connections[name];
  const [login, ca, client, bundle] = await Promise.all(
    [secret, ca_secret, client_secret, bundle_secret].map(readSecret),
  );
  const { username = plain.username, password, token } = login ? readLogin(login.toString()) : ({} as Login);
  if (login && token === undefined && (username === undefined || password === undefined)) {
    throw new InvalidRequestError(
      `The secret of connection ${quoted(name)} must be JSON with "username" and "password" or with "token", ` +
        'or the bare password of a connection that has a username.',
    );
  }
  // One PEM text holds both the client's certificate and its key.
  const tls = { ssl_ca_cert: ca?.toString(), ssl_client_cert: client?.toString(), ssl_client_key: client?.toString() };
  return connectionSettings({
    ...plain,
    username,
    password,
    token,
    ...tls,
    secure_bundle: bundle && (await saveBundle(name, bundle)),
  });
}

/** Never cached, so that a rotated password is used by the very next step. */
async function readSecret(arn?: string): Promise<Buffer | undefined> {
  try {
    return arn === undefined ? undefined : Buffer.from((await getSecret(arn, { forceFetch: true })) as Uint8Array);
  } catch (error) {
    throw explainAwsError(`the secret ${arn}`, (error as Error).cause ?? error);
  }
}

interface Login {
  username?: string;
  password?: string;
  token?: string;
}

function readLogin(secret: string): Login {
  try {
    const parsed = JSON.parse(secret);
    return typeof parsed === 'object' && parsed !== null ? parsed : { password: secret };
  } catch {
    return { password: secret };
  }
}

/** The driver reads a bundle only from a file. */
async function saveBundle(name: string, bundle: Buffer): Promise<string> {
  bundleFolder ??= mkdtemp(join(tmpdir(), 'bundles-'));
  const path = join(await bundleFolder, `${name}.zip`);
  await writeFile(path, bundle, { mode: 0o600 });
  return path;
}
