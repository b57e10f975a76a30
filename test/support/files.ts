import { randomBytes } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { download, emulatedS3 } from '../harness/bucket.ts';
import { duck, parquetIn } from '../harness/duck.ts';

/** A new bucket in the emulator, as `s3://name`. */
export async function freshBucket() {
  const Bucket = `test-${randomBytes(6).toString('hex')}`;
  await emulatedS3().createBucket({ Bucket });
  return `s3://${Bucket}`;
}

export const asFolder = async (location) => (location.startsWith('s3://') ? download(location) : location);

export async function namesAt(location) {
  const folder = await asFolder(location);
  return existsSync(folder) ? readdirSync(folder).sort() : [];
}

/** What Spark would take for data. */
export const dataFilesAt = async (location) => (await namesAt(location)).filter((name) => !/^[._]/.test(name));

/** The rows of an export as DuckDB reads them. */
export const rowsAt = async (location, select = '*', order = 'ALL') =>
  duck(`SELECT ${select} FROM ${parquetIn(await asFolder(location))} ORDER BY ${order}`);

export const idsAt = async (location) => (await rowsAt(location, 'id')).map((row) => row.id);

export const upTo = (count) => Array.from({ length: count }, (_, index) => index);

/** Changes a stored JSON record in place. */
export function editRecord(path, change) {
  const record = JSON.parse(readFileSync(path, 'utf8'));
  change(record);
  writeFileSync(path, JSON.stringify(record));
}
