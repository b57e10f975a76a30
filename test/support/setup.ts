import fc from 'fast-check';
import { inject } from 'vitest';
import { useEmulator } from '../harness/emulator.ts';

useEmulator(inject('awsEnv'));
for (const name of Object.keys(process.env)) if (/^RINGFERRY_(?!SCRATCH)/.test(name)) delete process.env[name];
fc.configureGlobal({ seed: Number(process.env.SEED ?? 20260101) });
