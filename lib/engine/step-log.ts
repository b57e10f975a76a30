import { randomBytes } from 'node:crypto';
import { listKeys, type ObjectStore } from '../storage/object-store.ts';
import { PendingFile } from '../storage/pending-file.ts';

/** Lines that one attempt at a step leaves for a person. Each attempt has its own file: see `keepOnly`. */
export class StepLog {
  private readonly store: ObjectStore;
  private readonly file: PendingFile;
  private readonly lines: string[] = [];

  constructor(store: ObjectStore, stem: string) {
    this.store = store;
    this.file = new PendingFile(store, `${stem}-${randomBytes(3).toString('hex')}.jsonl`);
  }

  add(line: string): void {
    this.lines.push(`${line}\n`);
  }

  async flush(): Promise<void> {
    if (this.lines.length > 0) await this.file.write(Buffer.from(this.lines.splice(0).join('')));
  }

  /** Makes the file visible at once, since it is wanted most when the job fails, and returns its key. */
  async close(): Promise<string | undefined> {
    await this.flush();
    const closed = await this.file.close();
    if (closed) await this.store.complete(closed.upload);
    return closed?.upload.key;
  }

  abort(): Promise<void> {
    return this.file.abort();
  }
}

/** Deletes the logs of attempts that lost. */
export async function keepOnly(store: ObjectStore, prefix: string, recorded: readonly string[]): Promise<void> {
  const kept = new Set(recorded);
  await store.delete((await listKeys(store, prefix)).filter((key) => !kept.has(key)));
}
