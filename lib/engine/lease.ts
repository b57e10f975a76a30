// A write to the table cannot be taken back, so one attempt at a time may send a unit's rows. Attempts at a unit are
// numbered by a conditional put. Each renews its own record and then looks for a later one, and each waits for the
// earlier records to be released or fall silent. So of any two, at least one sees the other.
import { setTimeout as sleep } from 'node:timers/promises';
import { CancelledError, TransientError } from '../base/errors.ts';
import { livenessOf, type Runner } from './job-run.ts';
import type { JobState, LeaseRecord } from './job-state.ts';
import { isRecent } from './status.ts';

/** Less than the silence after which others go ahead, by the 5 s that two machines' clocks may differ. */
const LEASE_MILLIS = 10_000;
/** An attempt that is asked to stop has its requests in flight to wait for. */
const MAX_WAIT_MILLIS = 90_000;
const POLL_MILLIS = 200;

/** The wall clock runs on while a machine sleeps, and the steady one cannot be set back. */
const now = (): { wall: number; steady: number } => ({ wall: Date.now(), steady: performance.now() });

/** A unit of a job, and who asks to write it. */
export interface LeaseRequest {
  job: JobState;
  index: number;
  runner: Runner;
  /** Tells whether the job has ended or gone to another run. */
  isSuperseded(): Promise<boolean>;
}

/** One attempt's right to write a unit's rows. */
export class Lease {
  private readonly of: LeaseRequest & { attempt: number };
  private readonly replaced = new AbortController();
  private renewedAt = { wall: 0, steady: 0 };
  private renewal?: Promise<void>;
  private isGranted = false;
  private isLost = false;
  private isReleased = false;
  private hasLateWrite = false;

  private constructor(of: Lease['of']) {
    this.of = of;
  }

  /** Takes a place behind any earlier attempt, which sees that and stops. Renew it from now on. */
  static async request(request: LeaseRequest): Promise<Lease> {
    const began = now();
    const record = { at: new Date(began.wall).toISOString(), process: request.runner.process };
    const lease = new Lease({ ...request, attempt: await request.job.createLease(request.index, record) });
    lease.renewedAt = began;
    return lease;
  }

  /** Returns once no earlier attempt can send anything more. */
  async acquire(): Promise<void> {
    await untilFree(this.of.job, this.of.index, this.of.attempt);
    this.isGranted = true;
    // The process may have been paused just before it asked.
    if (await this.of.isSuperseded()) throw this.lost();
    await this.expectValid();
  }

  /** Fires when another attempt waits for this one to save its place. */
  get signal(): AbortSignal {
    return this.replaced.signal;
  }

  /** Whether a write may be sent at this instant. */
  isValid(): boolean {
    const { wall, steady } = this.renewedAt;
    return Date.now() - wall < LEASE_MILLIS && performance.now() - steady < LEASE_MILLIS;
  }

  /** Notes that a write has left. A pause may have come between the last check and that. */
  noteSent(): void {
    this.hasLateWrite ||= !this.isValid();
  }

  /** Extends the lease. One that has lapsed comes back only if nobody has taken the unit meanwhile. */
  renew(): Promise<void> {
    this.renewal ??= this.tryToRenew().finally(() => {
      this.renewal = undefined;
    });
    return this.renewal;
  }

  /** Returns when writes may be sent again, or throws if they never may. */
  async expectValid(): Promise<void> {
    // A renewal that was under way across the pause is as old as the lease.
    for (let tries = 0; tries < 3 && !this.isValid() && !this.isLost; tries++) await this.renew();
    if (this.isValid()) return;
    if (this.isLost) throw this.lost();
    throw new TransientError(`${this.of.job.folder} takes too long to write to. Check that store, and try again.`);
  }

  /** Never fails: a record that cannot be written falls silent instead. */
  async release(): Promise<void> {
    this.isReleased = true;
    await this.renewal?.catch(() => {});
    this.renewedAt = { wall: 0, steady: 0 };
    await this.save(Date.now()).catch(() => {});
  }

  private lost(): Error {
    const late = this.hasLateWrite
      ? ' It was paused as its last writes left, so they may have come late: import the files again once the job has ended.'
      : '';
    return new CancelledError(
      `Job ${this.of.job.id} has ended or been resumed elsewhere, so this run sends nothing more.${late}`,
    );
  }

  private async tryToRenew(): Promise<void> {
    if (this.isLost || this.isReleased) return;
    const began = now();
    await this.save(began.wall);
    // Whoever comes next still counts on the last renewal, and then sees this one.
    const wasInTime = this.isValid();
    if (wasInTime) this.renewedAt = began;
    const [next, isSuperseded] = await Promise.all([
      this.of.job.findLease(this.of.index, this.of.attempt + 1),
      !wasInTime && this.of.isSuperseded(),
    ]);
    if (next) this.replaced.abort();
    if (wasInTime) return;
    this.isLost = next !== undefined || isSuperseded;
    if (this.isLost) return;
    this.renewedAt = began;
    this.hasLateWrite = false;
  }

  private save(at: number): Promise<void> {
    return this.of.job.saveLease(this.of.index, this.of.attempt, {
      at: new Date(at).toISOString(),
      process: this.of.runner.process,
      granted: this.isGranted,
      released: this.isReleased,
    });
  }
}

/** Whether the attempt of a record may still send rows. */
function isHeld(record: LeaseRecord): boolean {
  return !record.released && isRecent(record.at) && livenessOf(record.process) !== 'gone';
}

async function untilFree(job: JobState, index: number, attempt: number): Promise<void> {
  const until = Date.now() + MAX_WAIT_MILLIS;
  let earlier = attempt - 1;
  while (earlier >= 0) {
    const record = await job.findLease(index, earlier);
    if (!record || !isHeld(record)) {
      // One that was granted has itself waited for all before it.
      if (record?.granted) return;
      earlier--;
    } else if (Date.now() < until) {
      await sleep(POLL_MILLIS);
    } else {
      throw new TransientError(
        `Another worker still writes unit ${index} of job ${job.id}, by its note of ${record.at}. End it, or correct the clock that is wrong.`,
      );
    }
  }
}
