import type { ErrorRecord } from '../base/report.ts';
import type { JobState } from './job-state.ts';
import type { UnitProgress } from './report.ts';

export interface Heartbeat {
  /** Fires when a beat finds that the job has ended or been resumed. A function outlives the execution that called it. */
  superseded: AbortSignal;
  update(progress: UnitProgress): void;
  /** Leaves a last note: what was recorded, or how far an attempt came before it failed. */
  stop(recorded: (UnitProgress & { done: boolean }) | undefined, error?: ErrorRecord): Promise<void>;
}

const NOTHING: UnitProgress = { rows: 0, rejected: 0, share: 0 };

/** Notes a unit's progress in the job's state at intervals. A note that cannot be written never fails the work. */
export function startHeartbeat(
  job: JobState,
  index: number,
  from: UnitProgress | undefined,
  { millis, isSuperseded }: { millis: number; isSuperseded(): Promise<boolean> },
): Heartbeat {
  let latest = from ?? NOTHING;
  let writing: Promise<void> | undefined;

  async function note({ rows, rejected, share }: UnitProgress, error?: ErrorRecord): Promise<void> {
    await job.noteUnit(index, { rows, rejected, share, at: new Date().toISOString(), error }).catch(() => {});
    writing = undefined;
  }

  const superseded = new AbortController();
  async function look(): Promise<void> {
    if (await isSuperseded()) superseded.abort();
  }

  const timer = setInterval(() => {
    writing ??= note(latest);
    look().catch(() => {});
  }, millis);

  return {
    superseded: superseded.signal,
    update(progress) {
      latest = progress;
    },
    async stop(recorded, error) {
      clearInterval(timer);
      await writing;
      if (!recorded?.done)
        await note(error && latest.rows > (recorded?.rows ?? 0) ? latest : (recorded ?? NOTHING), error);
    },
  };
}
