import { join } from 'node:path';
import { run, scratchFolder } from '../harness/machine.ts';
import { pythonTools } from '../harness/python.ts';

/** Other people's readers and writers. */
export const judges = () =>
  pythonTools(
    'pyarrow==26.0.1',
    'pandas==3.1.2',
    'polars==2.2.0',
    'duckdb==2.0.1',
    'deltalake==1.7.0',
    'cqlsh==6.2.2',
    'cfn-lint==1.64.0',
  );

/** Runs Python in a new folder, and returns that folder and what it printed. */
export async function python(script, ...args) {
  const folder = scratchFolder();
  const { stdout } = await run(join(await judges(), 'python'), ['-c', script, ...args], {
    cwd: folder,
    maxBuffer: 2 ** 26,
  });
  return { folder, stdout };
}
