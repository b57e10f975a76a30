import type { Page } from '../model/cells.ts';

/** Large enough to hide the round trip, small enough for a node to build without strain. */
const TARGET_BYTES = 2 * 2 ** 20;
const MAX_ROWS = 5000;
/** Nothing is known about the rows at first, and each may be many megabytes. */
const FIRST_ROWS = 4;
const GROWTH = 8;
/** After a timeout the size comes back slowly, so that a struggling node is not hit again at once. */
const RECOVERY = 1.1;

const MAX_REST_MILLIS = 1000;

/** Chooses how many rows to ask for: about 2 MB of them, or the user's number, and fewer after a timeout. */
export class PageSizer {
  /** How long to rest before each page. It grows with every timeout and fades with every page. */
  restMillis = 0;
  private readonly fixed?: number;
  private readonly most: number;
  private wanted: number;
  private ceiling = Number.POSITIVE_INFINITY;
  private rowBytes = 0;

  constructor(fixed?: number, most = Number.POSITIVE_INFINITY) {
    this.most = most;
    this.fixed = fixed;
    this.wanted = fixed ?? FIRST_ROWS;
  }

  get rows(): number {
    return Math.max(1, Math.floor(Math.min(this.wanted, this.ceiling, this.most)));
  }

  received(page: Pick<Page, 'rows' | 'bytes'>): void {
    this.ceiling *= RECOVERY;
    this.restMillis = Math.floor(this.restMillis * 0.7);
    if (this.fixed !== undefined || page.rows === 0) return;
    // Large rows are remembered for a while, since more of them are likely to follow.
    this.rowBytes = Math.max(page.bytes.length / page.rows, this.rowBytes * 0.75);
    this.wanted = Math.min(MAX_ROWS, TARGET_BYTES / this.rowBytes, Math.max(this.wanted, page.rows * GROWTH));
  }

  shrink(): void {
    this.ceiling = Math.max(1, this.rows / 4);
  }

  timedOut(): void {
    this.shrink();
    this.restMillis = Math.min(MAX_REST_MILLIS, Math.max(50, 2 * this.restMillis));
  }
}
