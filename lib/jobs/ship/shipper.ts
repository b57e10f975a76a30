// Ships one node's cdc_raw, a round at a time.

import { hostname } from 'node:os';
import { InvalidRequestError } from '../../base/errors.ts';
import type { Cluster } from '../../cassandra/cluster.ts';
import { displayName } from '../../model/table.ts';
import { listSegments, removeSegment, removeStrayIndexes, type Segment } from '../../sources/commit-log/segments.ts';
import type { NodeRecord, SegmentState } from '../../sources/commit-log/shipped.ts';
import type { ObjectStore } from '../../storage/object-store.ts';
import { expectCdcFolder } from './folder.ts';
import { NodeLog } from './node-log.ts';
import type { ShipRequest } from './options.ts';
import type { Shipped } from './report.ts';
import { type NodeSchema, readSchema } from './schema.ts';
import { type Counts, shipSegment } from './ship-segment.ts';
import { bytesOf, keptWarnings, lossIn, spaceLimit, spaceWarnings } from './space.ts';

/** With nothing to ship, a round still shows this often that the node is there. */
const HEARTBEAT_MILLIS = 15_000;
const TIDY_MILLIS = 3_600_000;

export class Shipper {
  private readonly request: ShipRequest;
  private readonly output: ObjectStore;
  private readonly counts: Counts = { partitions: 0, files: 0, removed_segments: 0, warnings: [] };
  private schema?: NodeSchema;
  private last = { at: 0, segments: '' };
  private tidiedAt = 0;

  constructor(request: ShipRequest, output: ObjectStore) {
    this.request = request;
    this.output = output;
  }

  /** Ships what is durable now. Gives `undefined`, having asked nothing of the node or the store, if that is nothing new. */
  async round(connect: () => Promise<Cluster>, signal?: AbortSignal): Promise<Shipped | undefined> {
    const { request, output, counts } = this;
    // The folder comes first, so that the schema is no older than any mutation that is read.
    const segments = await listSegments(request.input);
    const now = { at: Date.now(), segments: JSON.stringify(segments) };
    if (now.segments === this.last.segments && now.at - this.last.at < HEARTBEAT_MILLIS) return undefined;
    const schema = await readSchema(await connect(), request, this.schema);
    const limit = await spaceLimit(request.input, schema);
    const log = await NodeLog.open(output, schema, `${hostname()}:${request.input}`);
    const { record } = log;
    if (!this.schema) await this.check(schema, segments, record);
    this.schema = schema;

    const loss = lossIn(record, segments, schema, limit);
    if (loss) await log.writeGap(loss);
    if (loss) counts.warnings.push(`Changes are missing, since ${loss}. Each feed will scan its table once.`);
    await log.adopt(schema.shipped);
    record.segments = Object.fromEntries(
      segments.map((segment) => [segment.name, stateOf(segment, record.segments[segment.name])]),
    );
    record.newest = Math.max(record.newest, segments.at(-1)?.id ?? 0);
    record.interval = request.follow ? (request.interval ?? 1) : undefined;

    const left: Segment[] = [];
    for (const segment of segments) if (signal?.aborted || !(await this.ship(segment, schema, log))) left.push(segment);
    await removeStrayIndexes(request.input);
    record.warnings = [...spaceWarnings(left, schema, limit), ...keptWarnings(record, schema)];
    await log.save();
    if (now.at - this.tidiedAt > TIDY_MILLIS) {
      await log.removeOlderThan(request.keep_days);
      this.tidiedAt = now.at;
    }
    this.last = now;
    const tables = [...schema.shipped.values()].map(displayName);
    const problems = schema.problems.map(({ error }) => `Not all that is named is shipped: ${error.message}`);
    const warnings = [...counts.warnings.splice(0), ...problems, ...record.warnings];
    return {
      node: schema.hostId,
      output: output.location,
      tables,
      ...counts,
      segments: left.length,
      bytes: bytesOf(left),
      warnings,
    };
  }

  /** A table that was once shipped and is now dropped or not logged is only a warning, since the others must not pile up for it. */
  private async check(schema: NodeSchema, segments: Segment[], { tables }: NodeRecord): Promise<void> {
    const { problems, hidesSettings, settings, address } = schema;
    const { input } = this.request;
    const known = Object.values(tables).map(({ keyspace, table }) => `${keyspace}.${table}`);
    const refusal = problems.find(({ picks }) => !known.some(picks))?.error ?? hidesSettings;
    if (refusal) throw refusal;
    if (settings.isEnabled === false)
      throw new InvalidRequestError(
        `The node ${address} keeps no CDC log. Set cdc_enabled: true in its cassandra.yaml, and restart it.`,
      );
    await expectCdcFolder(input, segments, settings);
    await this.output.checkWritable();
  }

  /** Returns whether the segment has been removed. */
  private async ship(segment: Segment, schema: NodeSchema, log: NodeLog): Promise<boolean> {
    const state = log.record.segments[segment.name];
    // Of a damaged segment, what comes later cannot be read either. The scan for that is asked for when it has ended.
    const hasMore = segment.isFinished || (!state.is_damaged && (segment.durable ?? 0) > (state.offset?.plain ?? 0));
    if (!state.is_read && hasMore) await shipSegment(segment, state, schema, log, this.counts);
    if (!state.is_read || state.is_damaged || state.others.some((id) => schema.others.has(id))) return false;
    await log.save();
    await removeSegment(segment);
    this.counts.removed_segments++;
    return true;
  }
}

function stateOf({ durable }: Segment, known: SegmentState = { others: [] }): SegmentState {
  return { ...known, has_changes: known.has_changes || durable !== undefined };
}
