// The node that is shipped, and its tables.
import picomatch from 'picomatch';
import { InvalidRequestError } from '../../base/errors.ts';
import { asCqlName, quoted, suggest } from '../../base/names.ts';
import { type CdcSettings, type CdcTable, cdcSettings, cdcTables, lacksCdc } from '../../cassandra/cdc.ts';
import type { Cluster } from '../../cassandra/cluster.ts';
import { describeTable } from '../../cassandra/describe.ts';
import type { Table } from '../../model/table.ts';
import { idOf } from '../../sources/commit-log/shipped.ts';
import type { ShipRequest } from './options.ts';

export interface NodeSchema {
  hostId: string;
  address: string;
  version: string;
  settings: CdcSettings;
  /** By id. */
  shipped: Map<string, Table>;
  /** By id, the names of the other tables with CDC. */
  others: Map<string, string>;
  /** Such as a name that picks no table with CDC. */
  problems: Error[];
}

const nameOf = ({ keyspace, name }: CdcTable): string => `${keyspace}.${name}`;

/** Reads the tables again only if the node's schema has changed. */
export async function readSchema(cluster: Cluster, request: ShipRequest, known?: NodeSchema): Promise<NodeSchema> {
  const [local] = await cluster.query(
    "SELECT host_id, schema_version, broadcast_address FROM system.local WHERE key = 'local'",
  );
  const node = {
    hostId: String(local.host_id),
    address: String(local.broadcast_address),
    version: String(local.schema_version),
  };
  if (known?.version === node.version && known.hostId === node.hostId) return known;

  const all = await cdcTables(cluster);
  const picks = (request.tables ?? [request.table ?? '']).map((pattern) => pick(pattern, request.keyspace, all));
  const chosen = new Set(picks.flatMap((found) => (found instanceof Error ? [] : found)));
  const shipped = new Map<string, Table>();
  await cluster.remembering(async () => {
    for (const table of chosen) shipped.set(idOf(table), await describeTable(cluster, table.keyspace, table.name));
  });
  const settings = await cdcSettings(cluster);
  const problems = picks.filter((found) => found instanceof Error);
  if (settings.isEnabled === undefined && !cluster.isBefore('4.0'))
    problems.push(
      new InvalidRequestError(
        'The node does not tell its settings, which say when cdc_raw is full and whether changes are then lost. Run: GRANT SELECT ON system_views.settings TO the role.',
      ),
    );
  return {
    ...node,
    settings,
    shipped,
    others: new Map(
      all.filter((table) => table.hasCdc && !chosen.has(table)).map((table) => [idOf(table), nameOf(table)]),
    ),
    problems,
  };
}

function pick(given: string, keyspace: string | undefined, all: CdcTable[]): CdcTable[] | Error {
  if (!given.includes('.') && keyspace === undefined)
    return new InvalidRequestError(
      `${quoted(given)} has no keyspace. Write it as keyspace.table, or give \`keyspace\`.`,
    );
  const pattern = given.includes('.') ? given : `${keyspace}.${given}`;
  const spellings = [pattern, pattern.split('.').map(asCqlName).join('.')];
  const [named] = spellings.flatMap((spelling) => all.filter((table) => nameOf(table) === spelling));
  if (named) return named.hasCdc ? [named] : lacksCdc(named);
  const matching = all.filter((table) => picomatch.isMatch(nameOf(table), pattern, { nonegate: true }));
  if (matching.some(({ hasCdc }) => hasCdc)) return matching.filter(({ hasCdc }) => hasCdc);
  const own = all.filter((table) => !table.keyspace.startsWith('system'));
  const first = matching.find((table) => own.includes(table));
  return first
    ? lacksCdc(first)
    : new InvalidRequestError(`No table matches ${quoted(pattern)}. ${suggest(pattern, own.map(nameOf))}`);
}
