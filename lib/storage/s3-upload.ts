import { ByteSink } from '../model/types/bytes.ts';
import type { PendingUpload, Upload } from './object-store.ts';

/** S3 wants at least 5 MiB in every part but the last. */
const PART_BYTES = 8 * 2 ** 20;

/** A multipart upload that sends one part while it gathers the next, in two buffers that take turns. */
export class S3Upload implements Upload {
  readonly abort: () => Promise<void>;
  private readonly pending: PendingUpload;
  private readonly sendPart: (number: number, body: Buffer) => Promise<string>;
  private readonly parts: string[] = [];
  private gathered = new ByteSink();
  private sent = new ByteSink();
  private sending: Promise<void> = Promise.resolve();

  constructor(pending: PendingUpload, sendPart: S3Upload['sendPart'], abort: () => Promise<void>) {
    this.pending = pending;
    this.sendPart = sendPart;
    this.abort = () => this.sending.then(abort, abort);
  }

  async write(bytes: Uint8Array): Promise<void> {
    for (let at = 0; at < bytes.length; ) {
      const count = Math.min(bytes.length - at, PART_BYTES - this.gathered.length);
      this.gathered.copy(bytes, at, count);
      at += count;
      if (this.gathered.length === PART_BYTES) await this.flush();
    }
  }

  async close(): Promise<PendingUpload> {
    await this.sending;
    if (this.gathered.length > 0 || this.parts.length === 0) await this.flush();
    await this.sending;
    return { ...this.pending, parts: this.parts };
  }

  private async flush(): Promise<void> {
    await this.sending;
    const body = this.gathered.written();
    [this.sent, this.gathered] = [this.gathered, this.sent];
    this.gathered.length = 0;
    this.sending = this.sendPart(this.parts.length + 1, body).then((etag) => void this.parts.push(etag));
    // The next call reports a failure. Until then it must not count as unhandled.
    this.sending.catch(() => {});
  }
}
