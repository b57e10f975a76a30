/** For each request that is allowed, so many rows and bytes may be in flight. Full batches thus go fewer at a time. */
const ROWS_PER_REQUEST = 40;
const BYTES_PER_REQUEST = 2 ** 17;
/** The requests that were in flight when the cluster faltered all fail together, and count as one signal. */
const SLOWDOWN_MILLIS = 500;

/** Bounds the requests in flight. The bound halves on overload and creeps back up with each success. */
export class InFlight {
  private readonly most: number;
  private limit: number;
  private load = 0;
  private running = 0;
  private slowedAt = 0;
  private failure?: { error: unknown };
  private wake?: () => void;

  constructor(most: number) {
    this.most = most;
    this.limit = most;
  }

  /** Whether a request may start now. If not, await `room`. */
  get hasRoom(): boolean {
    return this.load < this.limit && !this.failure;
  }

  /** Waits until a request may start. After a failure it waits for the rest to end, and throws. */
  async room(): Promise<void> {
    while (!this.hasRoom && !this.failure) await this.change();
    if (this.failure) await this.drain();
  }

  /** Counts a request until it settles. */
  track(request: Promise<unknown>, rows: number, bytes: number): void {
    const weight = Math.ceil(Math.max(1, rows / ROWS_PER_REQUEST, bytes / BYTES_PER_REQUEST));
    this.load += weight;
    this.running++;
    const settled = (): void => {
      this.load -= weight;
      this.running--;
      this.limit = Math.min(this.most, this.limit + 1 / this.limit);
      // Starting many requests at once lets them share a write to the socket.
      if (this.load <= this.limit / 2 || this.failure) this.wake?.();
    };
    request.then(settled, (error) => {
      this.failure ??= { error };
      settled();
    });
  }

  slowDown(): void {
    if (Date.now() - this.slowedAt < SLOWDOWN_MILLIS) return;
    this.slowedAt = Date.now();
    this.limit = Math.max(1, this.limit / 2);
  }

  /** Whether some request has failed for good, so that the others need not try again. */
  get hasFailed(): boolean {
    return this.failure !== undefined;
  }

  /** Waits for every request, and throws the first failure. */
  async drain(): Promise<void> {
    while (this.running > 0) await this.change();
    if (this.failure) throw this.failure.error;
  }

  private change(): Promise<void> {
    return new Promise((resolve) => {
      this.wake = resolve;
    });
  }
}
