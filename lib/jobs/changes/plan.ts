import { isDeepStrictEqual } from 'node:util';
import { asInvalidRequest, InvalidRequestError } from '../../base/errors.ts';
import { hasNoEffect, listNames, quoted } from '../../base/names.ts';
import { expectUnmasked, maskWarnings } from '../../cassandra/masks.ts';
import type { Plan, Planned, Runtime } from '../../engine/contract.ts';
import { BATCH_NUMBER, CHANGE_TYPE } from '../../model/added-columns.ts';
import { type OutputSchema, outputSchema, schemaWarnings, withAdded } from '../../model/output-schema.ts';
import { displayName, primaryKey, type Table } from '../../model/table.ts';
import { typeName } from '../../model/types/cql-type.ts';
import { openSource } from '../../sources/list.ts';
import type { ScanQuery, ScanUnit } from '../../sources/query.ts';
import { openStore } from '../../storage/location.ts';
import { isSideFile, type ObjectStore } from '../../storage/object-store.ts';
import { outputFormat } from '../../tables/list.ts';
import { checkFormat, idleOutputOptions } from '../export/check-request.ts';
import type { ExportDetails } from '../export/plan.ts';
import { type Commit, latestCommit, layersOf } from './feed.ts';
import type { ChangesRequest } from './options.ts';
import { cutLayers } from './state/layers.ts';

export interface ChangesDetails extends ExportDetails {
  batch: number;
}

export interface ScanningUnit extends ScanUnit {
  /** The last batch's state files that hold rows of this range, in order. */
  state: string[];
  /** The same for each later layer. */
  above?: string[][];
}

export type ChangesPlan = Plan<ChangesRequest, ChangesDetails>;

/** Plans the next batch of a feed. Its units need not be those of the batch before. */
export async function planChanges(
  request: ChangesPlan['request'],
  runtime: Runtime,
): Promise<Planned<ChangesDetails, ScanningUnit>> {
  const source = await openSource({ ...request, now: runtime.startedAt }, runtime.connect);
  checkFormat(request);
  const table = await source.describe();
  const chosen = outputSchema(table, request);
  checkKey(table, chosen);
  const schema = withAdded(chosen, table, [
    [CHANGE_TYPE, { kind: 'text' }],
    [BATCH_NUMBER, { kind: 'bigint' }],
  ]);
  const ofKey = await source.masks(table, primaryKey(table));
  const aboutKey = expectUnmasked(ofKey, 'rows could not be told apart', 'use export');
  const { details, units, warnings } = await source.plan(table, chosen.columns);

  const last = await asInvalidRequest(async () => {
    const output = await openStore(request.output);
    await output.checkWritable();
    const commit = await latestCommit(output);
    await (commit ? expectSameFeed(output, commit, request, table) : expectEmpty(output));
    const format = outputFormat(schema.format).table;
    if (format.log) await format.check(output, commit ? 'append' : 'error', schema);
    return commit;
  });
  expectNoOlder(details.query.backup, last);
  const cut = cutLayers(layersOf(last), units);
  const withState = units.map((unit, index) => {
    const [state, ...above] = cut[index].map((files) => files.map(({ key }) => key));
    return { ...unit, state, ...(above.length > 0 && { above }) };
  });
  return {
    details: { ...details, schema, batch: (last?.batch ?? 0) + 1 },
    units: withState,
    warnings: [
      ...idleOutputOptions(request, chosen),
      ...(request.interval && !request.follow ? [hasNoEffect('interval', '`follow` is not set')] : []),
      ...schemaWarnings(chosen),
      ...aboutKey,
      ...maskWarnings(await source.masks(table, chosen.columns)),
      ...warnings,
    ],
  };
}

function checkKey(table: Table, { columns }: OutputSchema): void {
  const key = primaryKey(table);
  const missing = key.filter(({ name }) => !columns.some((column) => column.name === name)).map(({ name }) => name);
  if (missing.length > 0)
    throw new InvalidRequestError(`A change is known by its primary key. Add ${listNames(missing)} to \`columns\`.`);
  const custom = key.find((column) => column.kind === 'clustering' && JSON.stringify(column.type).includes('"custom"'));
  if (custom)
    throw new InvalidRequestError(
      `Rows are ordered by ${quoted(custom.name)}, whose type ${typeName(custom.type)} has an order unknown to ringferry. Use export.`,
    );
}

function expectNoOlder(backup: ScanQuery['backup'], last: Commit | undefined): void {
  if (!backup || !last?.read_at || backup.taken_at >= last.read_at) return;
  throw new InvalidRequestError(
    `The backup ${quoted(backup.name)} is of ${backup.taken_at}, and the feed has the table as it was at ${last.read_at}, so a batch would undo changes. Use a later backup that is complete, or start a feed at another \`output\`.`,
  );
}

async function expectEmpty(output: ObjectStore): Promise<void> {
  for await (const { key } of output.list('', isSideFile)) {
    throw new InvalidRequestError(
      `${output.location} holds ${quoted(key)} and is not a change feed. Choose an empty \`output\`.`,
    );
  }
}

function expectSameFeed(output: ObjectStore, last: Commit, request: ChangesRequest, table: Table): void {
  const identity = (of: Table): unknown => [displayName(of), of.partitioner, primaryKey(of)];
  const options = (['format', 'types', 'complex_types', 'where', 'filter'] as const).filter(
    (name) => !isDeepStrictEqual(last.request[name], request[name]),
  );
  const differing = isDeepStrictEqual(identity(last.table), identity(table))
    ? options.map((name) => `\`${name}\``).join(' and ')
    : 'table or primary key';
  if (differing)
    throw new InvalidRequestError(
      `The feed at ${output.location} was started with another ${differing}. Keep to that, or start a feed at another \`output\`.`,
    );
}
