import { resolve } from 'node:path';
import { anyCassandra } from '../harness/cassandra.ts';
import { startEmulator } from '../harness/emulator.ts';
import { scratchFolder } from '../harness/machine.ts';
import { judges } from './python.ts';

export default async function setup(project) {
  // Test processes are ended without notice, so their folders go inside one that this process removes.
  process.env.RINGFERRY_SCRATCH = scratchFolder();
  // Every test file and every pool thread would otherwise strip the types from the source and compile it anew.
  process.env.NODE_COMPILE_CACHE = scratchFolder();
  const spy = { NODE_OPTIONS: `--require ${resolve('test/support/function-spy.cjs')}`, FUNCTION_SPY: scratchFolder() };
  project.provide('functionSpy', spy.FUNCTION_SPY);
  const [node, emulator] = await Promise.all([anyCassandra({ heap: '3G' }), startEmulator(spy), judges()]);
  project.provide('cassandra', { host: node.host, port: node.port, folder: node.folder });
  project.provide('awsEnv', emulator.env);
  return () => Promise.all([node.stop(), emulator.stop()]);
}
