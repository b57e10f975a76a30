import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, run, scratchFolder, startServer } from './machine.ts';
import { pythonTools } from './python.ts';

/** boto3 is there because a bucket that sends events hangs its deployment without it. */
const PACKAGES = ['ministack==1.5.33', 'boto3==1.43.106'];

export interface Emulator {
  /** The variables that point every AWS client at it. */
  env: Record<string, string>;
  stop(): Promise<void>;
}

/** The variables that point every AWS client at a port on loopback, and at no file of the user's. */
export function emulatorEnv(port: number, folder: string): Emulator['env'] {
  return {
    AWS_ENDPOINT_URL: `http://127.0.0.1:${port}`,
    AWS_ENDPOINT_URL_S3: `http://127.0.0.1:${port}`,
    AWS_ACCESS_KEY_ID: 'test',
    AWS_SECRET_ACCESS_KEY: 'test',
    AWS_REGION: 'us-east-1',
    AWS_DEFAULT_REGION: 'us-east-1',
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_CONFIG_FILE: join(folder, 'none'),
    AWS_SHARED_CREDENTIALS_FILE: join(folder, 'none'),
    CDK_DISABLE_CLI_TELEMETRY: 'true',
    CDK_DISABLE_VERSION_CHECK: 'true',
  };
}

/** Starts the AWS emulator on loopback. Its functions get `functionEnv` besides their own variables. */
export async function startEmulator(functionEnv: Record<string, string> = {}): Promise<Emulator> {
  const tools = await pythonTools(...PACKAGES);
  const port = await freePort();
  const folder = scratchFolder();
  const env = emulatorEnv(port, folder);
  const loopbackOnly = { BIND_HOST: '127.0.0.1', IOT_MTLS_ENABLED: '0', SFTP_ENABLED: '0' };
  const server = await startServer(join(tools, 'ministack'), [], {
    cwd: folder,
    // Its functions inherit all of this, so it gets nothing of the user's but the path to `node`.
    env: {
      PATH: process.env.PATH,
      HOME: folder,
      TMPDIR: folder,
      GATEWAY_PORT: String(port),
      ...loopbackOnly,
      ...functionEnv,
      ...env,
    },
    isReady: () =>
      fetch(`${env.AWS_ENDPOINT_URL}/_ministack/health`).then(
        (response) => response.ok,
        () => false,
      ),
  });
  return { env, stop: server.kill };
}

/** Points this process, and what it starts, at the emulator and away from any real account. */
export function useEmulator(env: Emulator['env']): void {
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) delete process.env[name];
  Object.assign(process.env, env);
}

/** Deploys the ready app of the clone in `cwd` with `cdk deploy` and returns the stack's outputs. Call `useEmulator` first. */
export async function deployStack(
  settings: {
    stackName: string;
    [name: string]: unknown;
  },
  cwd = '.',
): Promise<Record<string, string>> {
  const folder = scratchFolder();
  const outputs = join(folder, 'outputs.json');
  const common = [
    '--no-notices',
    '--output',
    join(folder, 'cdk.out'),
    '--context',
    `ringferry=${JSON.stringify(settings)}`,
  ];
  await run('cdk', ['bootstrap', ...common], { cwd });
  await run('cdk', ['deploy', ...common, '--require-approval', 'never', '--outputs-file', outputs], { cwd });
  return JSON.parse(readFileSync(outputs, 'utf8'))[settings.stackName];
}
