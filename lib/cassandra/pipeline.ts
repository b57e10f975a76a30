import type { Page } from '../model/cells.ts';
import { ByteSink } from '../model/types/bytes.ts';

/** The rows of a result, or `undefined` for a result that has none, such as a write's. */
export type Reply = Page | undefined;

export interface FrameHeader {
  streamId: number;
  bodyLength: number;
}

/** The part of a reply that one read of the socket held. It starts at `offset`. */
export interface FramePart {
  header: FrameHeader;
  chunk: Buffer;
  offset: number;
}

/** What a pipeline needs of its connection. */
export interface Link {
  address: string;
  write(bytes: Buffer, done: () => void): void;
  /** Throws the server's error, if the reply is one. */
  parse(header: FrameHeader, bytes: Buffer, offset: number): Reply;
  /** Gives the connection up. */
  drop(): void;
}

/** Decides, at the last moment, whether requests may leave. A process can be paused anywhere before that. */
export interface SendGuard {
  isValid(): boolean;
  noteSent(): void;
}

interface Request {
  sentAt: number;
  resolve(reply: Reply): void;
  reject(error: unknown): void;
}

/** Lower stream ids are left to the driver, which has a few requests of its own on the same connection. */
export const FIRST_STREAM = 1024;
const LAST_STREAM = 32_767;
/** The server gives up after 10 s by default, so this passes only when a node has stopped answering. */
const REQUEST_TIMEOUT_MILLIS = 20_000;

/** Buffers that a socket is done with. */
const spare: ByteSink[] = [];

/** The requests in flight on one connection. Those of one turn of the event loop share a write, and all share a timer. */
export class Pipeline {
  private readonly link: Link;
  private readonly timeoutMillis: number;
  /** By stream id. */
  private readonly requests: (Request | undefined)[] = [];
  private readonly freeStreams: number[] = [];
  private readonly watchdog: NodeJS.Timeout;
  /** Time as the watchdog counts it, so that a frozen Lambda or a busy thread does not look like a silent node. */
  private now = 0;
  private unsent?: ByteSink;
  private readonly unsentSlots: number[] = [];
  private readonly unsentGuards: SendGuard[] = [];
  private partial?: { body: Buffer; filled: number };
  private closed = false;

  constructor(link: Link, timeoutMillis = REQUEST_TIMEOUT_MILLIS) {
    this.link = link;
    this.timeoutMillis = timeoutMillis;
    this.watchdog = setInterval(() => this.tick(), timeoutMillis / 20).unref();
  }

  /** Sends a whole protocol frame, once. The frame is copied before this returns. */
  send(frame: Uint8Array, guard?: SendGuard): Promise<Reply> {
    const slot = this.freeStreams.pop() ?? this.requests.length;
    if (this.closed || FIRST_STREAM + slot > LAST_STREAM) {
      const message = `The connection to ${this.link.address} is ${this.closed ? 'closed' : 'full'}`;
      return Promise.reject(Object.assign(new Error(message), { requestNotWritten: true }));
    }
    if (!this.unsent) {
      this.unsent = spare.pop() ?? new ByteSink();
      process.nextTick(() => this.flush());
    }
    this.unsentSlots.push(slot);
    if (guard && !this.unsentGuards.includes(guard)) this.unsentGuards.push(guard);
    const at = this.unsent.take(frame.length);
    this.unsent.bytes.set(frame, at);
    this.unsent.view.setInt16(at + 2, FIRST_STREAM + slot);
    return new Promise((resolve, reject) => {
      this.requests[slot] = { sentAt: this.now, resolve, reject };
    });
  }

  /** Takes the parts of replies, in the order in which they arrive. */
  receive({ header, chunk, offset }: FramePart): void {
    if (!this.partial && offset + header.bodyLength <= chunk.length) {
      this.settle(header, chunk, offset);
      return;
    }
    this.partial ??= { body: Buffer.allocUnsafe(header.bodyLength), filled: 0 };
    const { body } = this.partial;
    this.partial.filled += chunk.copy(body, this.partial.filled, offset);
    if (this.partial.filled < body.length) return;
    this.partial = undefined;
    this.settle(header, body, 0);
  }

  /** Fails every request in flight. The server may have applied any of them. */
  close(reason = `The connection to ${this.link.address} was closed`): void {
    if (this.closed) return;
    this.closed = true;
    clearInterval(this.watchdog);
    const waiting = this.requests.splice(0).filter((request) => request !== undefined);
    if (waiting.length > 0) this.link.drop();
    for (const request of waiting) request.reject(Object.assign(new Error(reason), { isSocketError: true }));
  }

  private flush(): void {
    const sink = this.unsent as ByteSink;
    const slots = this.unsentSlots.splice(0);
    const guards = this.unsentGuards.splice(0);
    this.unsent = undefined;
    if (this.closed) return;
    const bytes = sink.written();
    function done(): void {
      for (const guard of guards) guard.noteSent();
      sink.length = 0;
      spare.push(sink);
    }
    if (guards.every((guard) => guard.isValid())) this.link.write(bytes, done);
    else this.holdBack(slots);
  }

  private holdBack(slots: number[]): void {
    const error = Object.assign(new Error('It was held back after a pause'), {
      requestNotWritten: true,
      heldBack: true,
    });
    for (const slot of slots) {
      this.requests[slot]?.reject(error);
      this.requests[slot] = undefined;
      this.freeStreams.push(slot);
    }
  }

  private settle(header: FrameHeader, bytes: Buffer, offset: number): void {
    const slot = header.streamId - FIRST_STREAM;
    const request = this.requests[slot];
    if (!request) return;
    this.requests[slot] = undefined;
    this.freeStreams.push(slot);
    try {
      request.resolve(this.link.parse(header, bytes, offset));
    } catch (error) {
      request.reject(error);
    }
  }

  private tick(): void {
    this.now += this.timeoutMillis / 20;
    if (this.requests.some((request) => request && this.now - request.sentAt > this.timeoutMillis))
      this.close(`${this.link.address} did not reply within ${this.timeoutMillis / 1000} s`);
  }
}
