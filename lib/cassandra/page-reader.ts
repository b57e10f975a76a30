import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { noteGarbage } from '../base/memory.ts';
import type { Page } from '../model/cells.ts';
import type { Cluster } from './cluster.ts';
import { allowedPageRows, backoffMillis, explainFailure, type Failure, failureOf, isFinal, TRIES } from './failures.ts';
import { readFrame } from './frames.ts';
import type { Pacer } from './pacer.ts';
import type { PageSizer } from './page-size.ts';
import type { Consistency } from './servers.ts';

/** A query that keeps going unanswered is given back sooner, with the error's `query` set, to be split. */
const UNANSWERED_TRIES = 3;

export interface ReadSettings {
  cql: string;
  consistency: Consistency;
  sizer: PageSizer;
  pacer?: Pacer;
  /** Whether to stop trying again. */
  givenUp(): boolean;
}

/** One execution of the statement. */
export interface Query {
  values: readonly Buffer[];
  replicas: readonly string[];
  /** What it reads, for a message. */
  label: string;
}

/**
 * Yields every page of each query in turn, the first query from `pagingState` on.
 * While the caller works on one page, the next is on its way.
 */
export async function* readPages<Q extends Query>(
  cluster: Cluster,
  settings: ReadSettings,
  queries: Iterator<Q>,
  pagingState?: Buffer,
): AsyncGenerator<{ query: Q; page: Page }> {
  const { sizer, pacer } = settings;
  let abandoned = false;

  async function fetchPage(query: Q, from?: Buffer): Promise<{ query: Q; page: Page }> {
    if (sizer.restMillis > 0) await sleep(sizer.restMillis);
    const failures: Failure[] = [];
    while (!abandoned) {
      const pageSize = Math.min(sizer.rows, cluster.maxPageRows);
      const parameters = { values: query.values, consistency: settings.consistency, pageSize, pagingState: from };
      try {
        const page = (await cluster.send([settings.cql], query.replicas, ([id]) => readFrame(id, parameters))) as Page;
        sizer.received(page);
        await pacer?.pay(page.rows);
        return { query, page };
      } catch (error) {
        const allowed = allowedPageRows(error) ?? 0;
        if (allowed > 0 && allowed < pageSize) cluster.maxPageRows = allowed;
        else await backOff(query, error, failures);
      }
    }
    throw new Error('Nobody awaits this page.');
  }

  /** Adds a failure to those of one page, and waits before another try or throws if there is to be none. */
  async function backOff(query: Q, error: unknown, failures: Failure[]): Promise<void> {
    const failure = failureOf(error);
    failures.push(failure);
    if (failure === 'unanswered' || failure === 'overloaded') sizer.timedOut();
    const unanswered = cluster.server.throttling ? 0 : failures.filter((each) => each === 'unanswered').length;
    if (isFinal(failure) || failures.length >= TRIES || unanswered === UNANSWERED_TRIES || settings.givenUp())
      throw Object.assign(explainFailure(`read ${query.label}`, error, cluster.server), { query });
    await sleep(backoffMillis(failures.length));
  }

  function request(query: Q | undefined, from?: Buffer): Promise<{ query: Q; page: Page }> | undefined {
    const reply = query && fetchPage(query, from);
    // A failure is reported when the page is awaited, and is of no interest if the caller stops before that.
    reply?.catch(() => {});
    return reply;
  }

  try {
    for (let next = request(queries.next().value, pagingState); next; ) {
      const { query, page } = await next;
      next = request(page.pagingState ? query : queries.next().value, page.pagingState);
      // The request is written to its socket only once the event loop turns.
      await nextTurn();
      yield { query, page };
      noteGarbage(page.bytes.length);
    }
  } finally {
    abandoned = true;
  }
}
