// Buffers are allocated outside V8's heap, and the tuned path makes too few objects to set off its cheap collector.
// V8 would then free them with full collections, which took a quarter of an export's CPU time.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { MessageChannel } from 'node:worker_threads';

const BYTES_BETWEEN_COLLECTIONS = 2 * 2 ** 20;
/** A few buffers outlive two young collections. At times V8 lets 64 MB of those gather, which a long job adds to its peak. */
const MAX_YOUNG_IN_A_ROW = 24;
/** Smaller buffers are cheap to leave, and may be shared: a small file is read once and kept. */
export const MIN_RELEASED_BYTES = 2 ** 17;

/** What is transferred to a closed port is freed at once. Node.js 20 has no `ArrayBuffer.prototype.transfer`. */
const { port1: closedPort } = new MessageChannel();
closedPort.close();

let collect: NodeJS.GCFunction | undefined = globalThis.gc;
let isCollecting = false;
let uncollected = 0;
/** Only a full collection clears the witness. */
let sinceFull = { witness: new WeakRef({}), collections: 0 };

/** For a worker's thread or function, and for the command. The thread of a program that calls the library is left to V8. */
export function startCollecting(): void {
  isCollecting = true;
}

/**
 * For a process that is ours alone, since the setting is the process's. V8 counts buffers against a limit that follows
 * the size of the heap. Ours is small, so an import would have several full collections a second.
 */
export function spaceOutFullCollections(): void {
  setFlagsFromString('--heap-growing-percent=300');
}

/** Notes that buffers for so many bytes of rows are done with, and now and then collects them. */
export function noteGarbage(bytes: number): void {
  uncollected += bytes;
  if (!isCollecting || uncollected < BYTES_BETWEEN_COLLECTIONS) return;
  uncollected = 0;
  collect ??= findCollector();
  // Node.js 20 takes `{ type: 'major' }` for a young collection.
  if (isFullOverdue()) collect?.();
  else collect?.({ type: 'minor' });
}

/** A forced full collection also throws compiled code away, so it is left to V8 for as long as V8 makes its own. */
function isFullOverdue(): boolean {
  const isOverdue = ++sinceFull.collections > MAX_YOUNG_IN_A_ROW;
  if (isOverdue || !sinceFull.witness.deref()) sinceFull = { witness: new WeakRef({}), collections: 0 };
  return isOverdue;
}

/** Frees a large buffer now, which leaves every view of it empty. A view of part of a buffer is left alone. */
export function release({ buffer, byteLength }: Uint8Array): void {
  if (byteLength >= MIN_RELEASED_BYTES && byteLength === buffer.byteLength)
    closedPort.postMessage(undefined, [buffer as ArrayBuffer]);
}

/** The flag belongs to the process, so it is put back. If another thread does that first, this finds nothing yet. */
function findCollector(): NodeJS.GCFunction | undefined {
  setFlagsFromString('--expose-gc');
  const found = runInNewContext('globalThis.gc');
  setFlagsFromString('--no-expose-gc');
  return found;
}
