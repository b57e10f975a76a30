import { JobFailedError } from '../../base/errors.ts';
import { noteGarbage } from '../../base/memory.ts';
import type { UnitProgress } from '../../base/report.ts';
import { InFlight } from '../../cassandra/in-flight.ts';
import { type Pacer, pacerFor } from '../../cassandra/pacer.ts';
import { mustStop, type Runtime, type Task, type Worked } from '../../engine/contract.ts';
import { StepLog } from '../../engine/step-log.ts';
import type { Batch } from '../../formats/source.ts';
import { BadValue } from '../../model/types/scalar.ts';
import { BadRow } from '../../sources/files/bad-row.ts';
import { withCellTimes } from '../../sources/files/cell-times.ts';
import { isFaultOfFile } from '../../sources/files/inputs.ts';
import { type FileCursor, type OpenSplit, type ReadListener, readUnit } from '../../sources/files/read-unit.ts';
import type { Converted } from '../../sources/files/row-converter.ts';
import { type SetAsideFile, setAsideFor } from '../../sources/files/set-aside.ts';
import type { LoadUnit } from '../../sources/files/units.ts';
import { openStore } from '../../storage/location.ts';
import { UnreadableError } from '../../storage/source-file.ts';
import { ErrorBudget } from './error-budget.ts';
import { rejectsLocation, rejectsPrefix } from './finish.ts';
import type { ImportPlan } from './plan.ts';
import { RejectedRows, type SourceRow } from './rejects.ts';
import { tooManyBadRows, withNewJobAdvice } from './way-out.ts';
import { type Deliver, deliverer } from './writers/deliver.ts';
import { WriteClock } from './writers/write-clock.ts';
import type { Counts, Delivery, WriteContext } from './writers/writer.ts';

/** What one step of an import leaves. The counts run from the start of the unit. */
export interface ImportResult extends Counts {
  /** The first row that has not been dealt with. Absent at the end. */
  cursor?: FileCursor;
  /** Where each file has its own `max_errors`, the bad rows so far of the file that the cursor is in. */
  rejected_in_file?: number;
  nulls: number;
  last_write_time: number;
  rejects?: string;
  set_aside: SetAsideFile[];
  /** About files that the planner did not look into. */
  warnings?: string[];
}

type ImportTask = Task<ImportPlan, LoadUnit, ImportResult>;

/** Past the deadline there is still time for a few tries, and failing would mean doing the whole step again. */
const GRACE_MILLIS = 20_000;
const WARNINGS_KEPT = 10;

/** Loads a unit from where the last step stopped, until the unit or the time ends or a row is one bad row too many. */
export async function workImport(task: ImportTask, runtime: Runtime): Promise<Worked<ImportResult>> {
  const { plan, previous } = task;
  const [cluster, rejectsStore] = await Promise.all([
    runtime.connect(plan.local_dc),
    openStore(rejectsLocation(plan, task.folder)),
  ]);
  const { written = 0, deleted = 0, not_applied = 0 } = previous?.result ?? {};
  const context: WriteContext = {
    cluster,
    request: plan.request,
    inFlight: new InFlight(plan.request.concurrency),
    counts: { written, deleted, not_applied },
    route: cluster.router(plan.details.table),
    lease: task.lease,
    serverTimes: plan.details.server_times === true,
    givenUp: () => Date.now() > runtime.deadline + GRACE_MILLIS,
  };
  const log = new StepLog(rejectsStore, `${rejectsPrefix(plan)}${task.index}-${task.sequence}`);
  const step = new LoadStep(task, context, log, () => mustStop(runtime));
  try {
    const cursor = await step.run();
    // An attempt that has lost its unit leaves no rejects file beside the winner's.
    await task.lease?.expectValid();
    const result = { ...context.counts, ...step.summary(cursor), cursor, rejects: await log.close() };
    return { ...step.progress(), done: !cursor, result, failure: step.failure };
  } catch (error) {
    await context.inFlight.drain().catch(() => {});
    await log.abort();
    task.onProgress(step.progress());
    throw error;
  }
}

class LoadStep {
  /** Set when the step has stopped before a row that is one bad row too many. */
  failure?: Error;
  private readonly task: ImportTask;
  private readonly context: WriteContext;
  private readonly log: StepLog;
  private readonly mustStop: () => boolean;
  private readonly rejects: RejectedRows;
  private readonly budget: ErrorBudget;
  private readonly clock: WriteClock;
  private readonly pacer: Pacer;
  private readonly deliverFor: ReturnType<typeof deliverer>;
  private readonly setAside = new Map<number, SetAsideFile>();
  private readonly warnings = new Set<string>();
  private nulls: number;
  private share: number;
  private piece = 0;
  private begun = false;

  constructor(task: ImportTask, context: WriteContext, log: StepLog, stop: () => boolean) {
    const { plan, previous } = task;
    this.task = task;
    this.context = context;
    this.log = log;
    this.mustStop = stop;
    this.rejects = new RejectedRows(log);
    const isPerFile = plan.details.set_aside !== undefined;
    this.budget = new ErrorBudget(plan.request.max_errors, isPerFile);
    const spent = isPerFile ? previous?.result.rejected_in_file : previous?.rejected;
    this.budget.spend(previous?.result.cursor?.piece ?? 0, spent ?? 0);
    this.clock = new WriteClock(previous?.result.last_write_time);
    this.pacer = pacerFor(plan);
    this.deliverFor = deliverer(context, this.clock, task.journal);
    this.nulls = previous?.result.nulls ?? 0;
    this.share = previous?.share ?? 0;
  }

  progress(): UnitProgress {
    const { written, deleted, not_applied } = this.context.counts;
    const rejected = (this.task.previous?.rejected ?? 0) + this.rejects.count;
    return { rows: written + deleted + not_applied + rejected, rejected, share: this.share };
  }

  summary(
    cursor?: FileCursor,
  ): Pick<ImportResult, 'nulls' | 'last_write_time' | 'set_aside' | 'rejected_in_file' | 'warnings'> {
    return {
      nulls: this.nulls,
      last_write_time: this.clock.last,
      set_aside: [...this.setAside.values()],
      warnings: this.warnings.size > 0 ? [...this.warnings] : undefined,
      rejected_in_file: cursor && this.task.plan.details.set_aside && this.budget.usedBy(cursor.piece),
    };
  }

  /** Returns the cursor at which it stopped early. A bad file ends it, unless the plan says to set such files aside. */
  async run(from = this.task.previous?.result.cursor): Promise<FileCursor | undefined> {
    const { plan } = this.task;
    let cursor: FileCursor | undefined;
    try {
      cursor = await this.load(from);
    } catch (error) {
      if (!isFaultOfFile(error) || this.context.inFlight.hasFailed) throw error;
      if (!plan.details.set_aside)
        throw error instanceof UnreadableError ? error : withNewJobAdvice(error, plan.request);
      this.failure = error;
    }
    await this.context.inFlight.drain();
    if (!this.failure || !plan.details.set_aside) return cursor;
    this.setFileAside(this.piece, this.failure);
    this.failure = undefined;
    return this.run({ piece: this.piece + 1 });
  }

  private async load(from?: FileCursor): Promise<FileCursor | undefined> {
    const { request, details } = this.task.plan;
    const options = { ...request, max_row_bytes: this.context.cluster.server.row_bytes };
    const listener: ReadListener = {
      onOpen: (index) => {
        this.piece = index;
      },
      onWarnings: (warnings) => {
        for (const warning of warnings) if (this.warnings.size < WARNINGS_KEPT) this.warnings.add(warning);
      },
    };
    let current: { piece: OpenSplit; deliver: Deliver } | undefined;
    for await (const { piece, batch, reached } of readUnit(details, this.task.unit, options, from, listener)) {
      if (current?.piece !== piece) {
        // Writers keep order only among their own rows, unless our own write times do it for them.
        const { condition, counters, writetime_column, cell_times } = request;
        if (condition || counters || writetime_column || cell_times || details.server_times)
          await this.context.inFlight.drain();
        current = { piece, deliver: this.deliverFor(piece.converter.layout) };
      }
      for (let row = 0; row < batch.rows; this.begun = true) {
        if (this.failure || (this.begun && this.mustStop())) return { piece: piece.index, place: batch.place(row) };
        row = await this.write(piece, batch, row, current.deliver);
        this.task.onProgress(this.progress());
      }
      this.share = reached;
      this.task.onProgress(this.progress());
    }
    return undefined;
  }

  /** Converts and sends some rows of a batch, and returns the first that is left. */
  private async write(piece: OpenSplit, batch: Batch, from: number, deliver: Deliver): Promise<number> {
    const { request } = this.task.plan;
    const converted = piece.converter.convert(
      batch,
      from,
      Math.min(request.rows_per_batch, this.pacer.portion),
      (row, bad) => {
        if (this.budget.hasRoom(piece.index)) this.reject(piece, piece.rowAt(batch, row), bad);
        else this.failure = tooManyBadRows(piece.rowAt(batch, row), bad, request);
        return !this.failure;
      },
    );
    const writes = request.cell_times ? this.restoreTimes(converted, piece, batch) : converted;
    this.context.counts.not_applied += converted.empty;
    await this.pacer.pay(converted.rows);
    if (writes.rows > 0) await deliver(this.delivery(writes, piece, batch));
    await this.log.flush();
    this.nulls += writes.nulls;
    noteGarbage(writes.bytes.length);
    return converted.next;
  }

  private reject(piece: OpenSplit, row: SourceRow, bad: BadRow): void {
    this.budget.spend(piece.index);
    this.rejects.add(row, bad);
  }

  /** The server's refusal comes after later rows have been sent, so a step that goes on must list the row. */
  private refused(piece: OpenSplit, row: SourceRow, bad: BadRow): void {
    const { request, details } = this.task.plan;
    if (!this.budget.hasRoom(piece.index)) {
      if (!details.set_aside) throw tooManyBadRows(row, bad, request);
      this.setFileAside(piece.index, tooManyBadRows(row, bad, request));
    }
    this.reject(piece, row, bad);
  }

  private setFileAside(piece: number, error: Error): void {
    const { plan, unit } = this.task;
    const { key } = unit.pieces[piece];
    if (!this.setAside.has(piece)) this.setAside.set(piece, setAsideFor(`${plan.details.root}/${key}`, key, error));
  }

  private restoreTimes(converted: Converted, piece: OpenSplit, batch: Batch): Converted {
    try {
      const { writes, expired } = withCellTimes(converted, batch, piece.converter, this.task.plan.created_at);
      this.context.counts.not_applied += expired;
      return writes;
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
      throw new JobFailedError(`${piece.url} has cell times that cannot be read: ${error.reason}.`);
    }
  }

  private delivery(converted: Converted, piece: OpenSplit, batch: Batch): Delivery {
    const sourceOf = (row: number): ReturnType<OpenSplit['rowAt']> => piece.rowAt(batch, converted.origins[row]);
    return {
      ...converted,
      describe: (rows) =>
        `${piece.url} ${sourceOf(rows[0]).place}${rows.length > 1 ? ` to ${sourceOf(rows[rows.length - 1]).place}` : ''}`,
      refuse: (row, reason) => this.refused(piece, sourceOf(row), new BadRow(`Cassandra refused it: ${reason}`)),
    };
  }
}
