// One task of a write: an Arrow stream on standard input, loaded as an import. The driver sends one with no rows first,
// which checks the columns.
import { InvalidRequestError } from '../base/errors.ts';
import { writeStream } from '../runners/local/streams.ts';
import { StreamStore } from '../storage/stream-store.ts';
import { requestFrom, type SparkOptions, sparkWrite } from './options.ts';
import { tell } from './pipes.ts';

interface WriteCall {
  options: SparkOptions;
  /** A folder that the caller removes. */
  state: string;
  /** Absent on the driver. `began` is when the driver planned the write, in microseconds. */
  task?: { partition: number; began: number; is_speculative: boolean };
}

type WriteRequest = ReturnType<typeof requestFrom<typeof sparkWrite>>;

/** Partitions start their write times apart, so that the first rows of two do not tie. The span is less than a task takes to start. */
const OFFSETS = { step: 1009, span: 100_000 };

export async function writeRows({ options, state, task }: WriteCall): Promise<object> {
  const given = requestFrom(sparkWrite, options);
  expectSafe(given, task?.partition ?? 0);
  const { max_rows_per_second: rate, max_workers = 1 } = given;
  const request = { ...given, state, max_workers: 1, max_rows_per_second: rate && Math.floor(rate / max_workers) };
  const firstWriteTime = task?.is_speculative
    ? task.began + ((task.partition * OFFSETS.step) % OFFSETS.span)
    : undefined;
  const report = await writeStream(request, new StreamStore('the DataFrame', process.stdin), { firstWriteTime });
  for (const warning of report.warnings) tell({ warning });
  if (report.rejected > 0)
    tell({ warning: `Bad rows that were set aside under ${given.rejects}: ${report.rejected}.` });
  return { rows: report.rows };
}

function expectSafe(request: WriteRequest, partition: number): void {
  const { counters, max_errors, rejects, max_rows_per_second: rate, max_workers } = request;
  const refusals: [unknown, string][] = [
    [
      counters === 'add',
      'Spark may run a task twice, and `counters` add would then add twice. Set `counters` to set, or write files and import those.',
    ],
    [
      max_errors > 0 && rejects === undefined,
      '`max_errors` needs `rejects`, a place that every task can write, so that no bad row is lost.',
    ],
    [
      rate && !(max_workers && max_workers <= rate),
      'Spark does not say how many tasks share `max_rows_per_second`. Set `max_workers` to the number of partitions, as after coalesce(n), and no higher than the rate.',
    ],
    [
      max_workers && partition >= max_workers,
      `The DataFrame has more partitions than \`max_workers\`. Call coalesce(${max_workers}) before the write, or raise that.`,
    ],
  ];
  const refusal = refusals.find(([applies]) => applies);
  if (refusal) throw new InvalidRequestError(refusal[1]);
}
