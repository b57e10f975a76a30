import { createHash } from 'node:crypto';
import type { ObjectStore, PendingUpload, Upload } from './object-store.ts';

/** A file that is written in full and waits for `finish` to make it visible. */
export interface ClosedFile {
  upload: PendingUpload;
  rows: number;
  bytes: number;
  sha256: string;
}

/** Counts and checksums what goes into an upload, which it starts with the first byte. */
export class PendingFile {
  rows = 0;
  bytes = 0;
  private readonly start: () => Promise<Upload>;
  private readonly hash = createHash('sha256');
  private upload?: Promise<Upload>;

  constructor(store: Pick<ObjectStore, 'startUpload'>, key: string) {
    this.start = () => store.startUpload(key);
  }

  async write(bytes: Uint8Array): Promise<void> {
    this.hash.update(bytes);
    this.bytes += bytes.length;
    this.upload ??= this.start();
    await (await this.upload).write(bytes);
  }

  /** Gives `undefined` if nothing was written. */
  async close(): Promise<ClosedFile | undefined> {
    const upload = await (await this.upload)?.close();
    return upload && { upload, rows: this.rows, bytes: this.bytes, sha256: this.hash.digest('hex') };
  }

  /** Never fails, so that it cannot hide the error that led here. `finish` clears what it leaves. */
  async abort(): Promise<void> {
    await this.upload?.then((upload) => upload.abort()).catch(() => {});
  }
}
