import { createHash, randomBytes } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { openStore } from '../../lib/storage/location.ts';
import { freshPath } from '../support/database.ts';
import { freshBucket } from '../support/files.ts';

const MIB = 2 ** 20;
const digest = (bytes) => createHash('sha256').update(bytes).digest('hex');

describe.each([
  ['a folder', freshPath],
  ['S3', freshBucket],
])('an upload to %s', (_, place) => {
  it.each([
    ['that end inside a part', [3, 8 * MIB - 4, 2, 17 * MIB, 0, 5]],
    ['that fill their last part', [8 * MIB, 8 * MIB]],
  ])('keeps writes %s, though the caller reuses its buffer', async (_, sizes) => {
    const store = await openStore(await place());
    const whole = randomBytes(sizes.reduce((sum, size) => sum + size));
    const reused = Buffer.alloc(Math.max(...sizes));
    const upload = await store.startUpload('file');
    let at = 0;
    for (const size of sizes) {
      at += whole.copy(reused, 0, at, at + size);
      await upload.write(reused.subarray(0, size));
      reused.fill(0);
    }
    await store.complete(await upload.close());
    expect(digest(await store.get('file'))).toBe(digest(whole));
  });
});
