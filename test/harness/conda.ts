import { join } from 'node:path';
import { cached, outputOf, run } from './machine.ts';

/** The folder in which a package of conda-forge is installed. `otherwise` says how to do without micromamba. */
export async function condaPackage(pinned: string, otherwise: string): Promise<string> {
  if (!outputOf('micromamba', ['--version']))
    throw new Error(`${otherwise}, or put micromamba on the PATH to fetch it.`);
  const folder = await cached(pinned.replace('=', '-'), (target) =>
    run('micromamba', ['create', '--yes', '--quiet', '--prefix', join(target, 'env'), '-c', 'conda-forge', pinned]),
  );
  return join(folder, 'env');
}
