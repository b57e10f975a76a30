import { globSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { run, scratchFolder } from './machine.ts';
import { pythonTools } from './python.ts';

/** A Python with a release of Spark, and what its data sources need. */
export async function sparkPython(version: string): Promise<string> {
  return join(await pythonTools(`pyspark==${version}`, 'pyarrow==26.0.1', 'pandas==2.3.3'), 'python');
}

/** Builds the wheel and installs it in a new folder, for PYTHONPATH. With the extra, that has a Node.js of its own. */
export async function installWheel(python: string, extra?: 'node'): Promise<string> {
  const folder = scratchFolder();
  await run(python, ['-m', 'pip', 'wheel', '--quiet', '--no-deps', '--wheel-dir', folder, resolve('python')]);
  const [wheel] = globSync(join(folder, '*.whl'));
  const target = join(folder, 'site');
  const wanted = extra ? [`${wheel}[${extra}]`] : ['--no-deps', wheel];
  await run(python, ['-m', 'pip', 'install', '--quiet', '--no-compile', '--target', target, ...wanted]);
  return target;
}
