import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { noteGarbage, release } from '../../lib/job/garbage.ts';

const MIB = 2 ** 20;

it('releases a large buffer, and neither a small one nor one that is partly in view', () => {
  const [large, small, shared] = [MIB, 2 ** 16, MIB].map((size) => Buffer.alloc(size));
  for (const bytes of [large, small, shared.subarray(1)]) release(bytes);
  expect([large.length, small.length, shared.length]).toEqual([0, 2 ** 16, MIB]);
});

it('collects a buffer that died old, within about 50 MB of rows', async () => {
  const held = [Buffer.alloc(MIB)];
  const watched = new WeakRef(held[0]);
  async function pass(megabytes) {
    for (let passed = 0; passed < megabytes; passed += 2) {
      await nextTurn();
      noteGarbage(2 * MIB);
    }
  }
  await pass(6);
  held.pop();
  await pass(52);
  expect(watched.deref()).toBeUndefined();
});
