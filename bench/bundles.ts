import { resolve } from 'node:path';
import { CONFIG_VARIABLE, type StackConfig } from '../lib/runners/aws/stack-config.ts';
import { type Measurement, measure } from '../test/harness/measure.ts';

/** Step Functions' limit for a step's input and output. */
const PAYLOAD_BYTES = 256 * 1024;

const INVOKE = `
const [bundle, event, config] = process.argv.slice(1);
process.env.${CONFIG_VARIABLE} = config;
const end = Date.now() + 900_000;
require(bundle).handler(JSON.parse(event), { getRemainingTimeInMillis: () => end - Date.now() })
  .then((answer) => console.log(JSON.stringify(answer)));`;

/** Calls a function's bundle in a process of its own, as a cold Lambda would, and measures it. */
export async function invoke(
  name: 'planner' | 'worker' | 'finisher',
  event: object,
  config: Partial<StackConfig>,
): Promise<Measurement & { answer: Record<string, unknown> }> {
  const args = [resolve(`dist/functions/${name}/index.js`), JSON.stringify(event), JSON.stringify(config)];
  const measured = await measure(process.execPath, ['--input-type=commonjs', '--eval', INVOKE, ...args], 900);
  const answer = measured.stdout.trim().split('\n').at(-1) ?? '';
  if (answer.length > PAYLOAD_BYTES || answer.includes('"refused"'))
    throw new Error(`The ${name} said ${answer.slice(0, 500)}`);
  return { ...measured, answer: JSON.parse(answer) };
}
