import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { scratchFolder } from '../harness/machine.ts';

export const CLI = resolve('dist/bin/ringferry.js');

export const flags = (request) =>
  Object.entries(request)
    .filter(([, value]) => value !== undefined)
    .map(
      ([name, value]) =>
        `--${name.replaceAll('_', '-')}=${typeof value === 'object' && !Array.isArray(value) ? JSON.stringify(value) : value}`,
    );

/** Starts the built command. `ended` gives its exit code and output. */
export const startCli = (args, options = {}) => start(process.execPath, [CLI, ...args], options);

export function start(command, args, { env = {}, cwd = scratchFolder(), input = '' } = {}) {
  const child = spawn(command, args, { cwd, env: { ...process.env, ...env } });
  child.stdin.on('error', () => {}).end(input);
  const ended = Promise.all([once(child, 'exit'), text(child.stdout), text(child.stderr)]).then(
    ([[code], stdout, stderr]) => ({ code, stdout, stderr }),
  );
  return { child, ended };
}

export const cli = (args, options = {}) => startCli(args, options).ended;

/** The commands that some output advises, each as a function that runs it in a shell, as it is or with more words. */
export function printedCommands(output, options = {}) {
  const runner = (name) => {
    const command = new RegExp(`: ringferry (${name} .*)$`, 'm').exec(output)?.[1];
    return (
      command &&
      ((more = '') => start('bash', ['-c', `exec "$0" "$1" ${command} ${more}`, process.execPath, CLI], options).ended)
    );
  };
  return { resume: runner('resume'), anew: runner('(?:import|export|count|verify|changes)') };
}
