// Answers that S3 gives and the emulator does not, from a proxy in front of it.
import { afterAll, expect, it } from 'vitest';
import { downloadsOf } from '../../lib/api/downloads.ts';
import { openStore } from '../../lib/storage/location.ts';
import { freshBucket } from '../support/files.ts';
import { s3Proxy } from '../support/proxies.ts';

let answer = (_method, _url, _headers) => undefined;
const proxy = await s3Proxy((...request) => answer(...request));
Object.assign(process.env, proxy.env);
afterAll(proxy[Symbol.dispose]);

const keyFailure = (code) => ({
  status: 200,
  body: `<DeleteResult><Error><Key>a</Key><Code>${code}</Code><Message>No.</Message></Error></DeleteResult>`,
});

it('deletes again a key that failed for a passing reason, and names one that failed for good', async () => {
  const store = await openStore(await freshBucket());
  await store.put('a', Buffer.from('a'));
  const failures = ['AccessDenied', 'InternalError', 'InternalError'];
  answer = (_method, url) => url.searchParams.has('delete') && failures.length > 0 && keyFailure(failures.shift());
  await expect(store.delete(['a'])).rejects.toThrow('a was not deleted');
  await store.delete(['a']);
  expect([failures, await store.get('a')]).toEqual([[], undefined]);
});

it('writes to a bucket with Object Lock, which takes no data without a checksum', async () => {
  const store = await openStore(await freshBucket());
  const refusal = { status: 400, body: '<Error><Code>InvalidRequest</Code></Error>' };
  answer = (method, _url, headers) => method === 'PUT' && !headers['content-md5'] && refusal;
  await store.put('put', Buffer.from('1'));
  await store.create('created', Buffer.from('2'));
  const upload = await store.startUpload('uploaded');
  await upload.write(Buffer.from('3'));
  await store.complete(await upload.close());
  answer = () => undefined;
  const bodies = await Promise.all(['put', 'created', 'uploaded'].map((key) => store.get(key)));
  expect(bodies.map(String)).toEqual(['1', '2', '3']);
});

it("signs a download link for the bucket's own region", async () => {
  const output = await freshBucket();
  await (await openStore(output)).put('part-0-0-run.parquet', Buffer.from('a'));
  answer = (method) => method === 'HEAD' && { status: 200, headers: { 'x-amz-bucket-region': 'ap-south-1' } };
  const { files } = await downloadsOf({ kind: 'export', request: { output }, run_id: 'run', details: {} });
  expect(new URL(files[0].url).searchParams.get('X-Amz-Credential')).toContain('/ap-south-1/s3/');
});
