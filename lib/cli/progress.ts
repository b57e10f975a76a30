import { SingleBar } from 'cli-progress';
import { counted, formatCount, formatSeconds } from '../base/numbers.ts';
import type { Progress } from '../engine/report.ts';

/** How often a log gets a line. */
const LINE_MILLIS = 5000;

export interface ProgressDisplay {
  update(progress: Progress): void;
  stop(): void;
}

/** Rows, rate, share and time left. Rates count from `first`, since a resumed job starts with work already done. */
export function describeProgress(now: Progress, first: Progress, seconds: number, whole?: string): string {
  const parts = [counted(now.rows, 'row')];
  if (whole) parts.unshift(`${Math.floor(now.share * 100 + 1e-9)}% of ${whole}`);
  if (seconds > 0 && now.rows > first.rows) parts.push(`${formatCount((now.rows - first.rows) / seconds)} rows/s`);
  if (now.rejected > 0) parts.push(`${formatCount(now.rejected)} rejected`);
  if (whole && now.share > first.share && now.units_done < now.units) {
    parts.push(`${formatSeconds((seconds * (1 - now.share)) / (now.share - first.share))} left`);
  }
  return parts.join(' | ');
}

/** A bar on a terminal, and plain lines anywhere else. `whole` names what the share is of, if that is known. */
export function showProgress(stream: NodeJS.WriteStream, whole?: string): ProgressDisplay {
  const bar = stream.isTTY
    ? new SingleBar({
        stream,
        format: whole ? '[{bar}] {text}' : '{text}',
        barsize: 16,
        clearOnComplete: true,
        linewrap: true,
      })
    : undefined;
  let first: Progress;
  let began = 0;
  let lastLine = 0;

  return {
    update(progress) {
      if (first?.job_id !== progress.job_id) {
        first = progress;
        began = Date.now();
        lastLine = Date.now();
        stream.write(`Job ${progress.job_id}: ${counted(progress.units, 'unit')}\n`);
        bar?.start(1, 0, { text: '' });
      }
      const text = describeProgress(progress, first, (Date.now() - began) / 1000, whole);
      bar?.update(progress.share, { text });
      const isLast = progress.units_done === progress.units;
      if (bar || Date.now() - lastLine < (isLast ? 0 : LINE_MILLIS)) return;
      lastLine = isLast ? Number.POSITIVE_INFINITY : Date.now();
      stream.write(`${text}\n`);
    },
    stop: () => bar?.stop(),
  };
}
