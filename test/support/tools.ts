// cqlsh and DSBulk, run against a test's keyspace.
import { join } from 'node:path';
import { dsbulkArgs } from '../harness/dsbulk.ts';
import { run, scratchFolder } from '../harness/machine.ts';
import { judges } from './python.ts';

export async function cqlsh(db, statement) {
  const args = [db.address.host, String(db.address.port), '-k', db.keyspace, '-e', statement];
  const env = { ...process.env, HOME: scratchFolder(), TZ: 'UTC', LC_ALL: 'C.UTF-8' };
  return run(join(await judges(), 'cqlsh'), args, { env, cwd: scratchFolder() });
}

export async function dsbulk(db, verb, table, url, ...settings) {
  const args = [...(await dsbulkArgs(verb, db.address, db.keyspace, table)), '-url', url, ...settings];
  return run('java', ['-XX:TieredStopAtLevel=1', ...args], { cwd: scratchFolder() });
}
