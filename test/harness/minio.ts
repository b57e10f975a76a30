import { join } from 'node:path';
import { condaPackage } from './conda.ts';
import { freePort, outputOf, scratchFolder, startServer } from './machine.ts';

const PACKAGE = 'minio-server=2025.01.20.14.49.07';

export interface Minio {
  /** The variables that point an AWS client at it. */
  env: Record<string, string>;
  stop(): Promise<void>;
}

/** The `minio` on the PATH, or else conda-forge's build. */
async function minioCommand(): Promise<string> {
  if (outputOf('minio', ['--version'])) return 'minio';
  return join(await condaPackage(PACKAGE, 'Put minio on the PATH'), 'bin', 'minio');
}

/** Starts a real MinIO on loopback. */
export async function startMinio(): Promise<Minio> {
  const [command, address, folder] = [await minioCommand(), `127.0.0.1:${await freePort()}`, scratchFolder()];
  const [user, password] = ['ringferry', 'ringferry-test'];
  const server = await startServer(command, ['server', join(folder, 'data'), '--address', address], {
    env: {
      PATH: process.env.PATH,
      HOME: folder,
      MINIO_ROOT_USER: user,
      MINIO_ROOT_PASSWORD: password,
      MINIO_UPDATE: 'off',
      MINIO_BROWSER: 'off',
    },
    isReady: () =>
      fetch(`http://${address}/minio/health/cluster`).then(
        (response) => response.ok,
        () => false,
      ),
  });
  const env = {
    AWS_ENDPOINT_URL: `http://${address}`,
    AWS_ENDPOINT_URL_S3: `http://${address}`,
    AWS_ACCESS_KEY_ID: user,
    AWS_SECRET_ACCESS_KEY: password,
  };
  return { env, stop: server.kill };
}
