// `lint` runs ruff on all Python, and `types` runs mypy on the package's source.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { pythonTools } from '../test/harness/python.ts';

const tools = await pythonTools('ruff==0.17.8', 'mypy==2.5.0', 'pyspark-client==4.3.0');
const COMMANDS: Record<string, string[][]> = {
  lint: [
    ['ruff', 'check', '.'],
    ['ruff', 'format', '--check', 'python', 'bench', 'test'],
  ],
  types: [['mypy', '--config-file', 'python/pyproject.toml', 'python/ringferry']],
};

for (const [tool, ...args] of COMMANDS[process.argv[2]])
  if (spawnSync(join(tools, tool), args, { stdio: 'inherit' }).status !== 0) process.exitCode = 1;
