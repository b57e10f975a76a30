import { asInvalidRequest } from '../../base/errors.ts';
import type { Cluster } from '../../cassandra/cluster.ts';
import { levelFor, levelWarnings } from '../../cassandra/consistency.ts';
import { describeTable } from '../../cassandra/describe.ts';
import { maskWarnings } from '../../cassandra/masks.ts';
import type { Plan, Planned } from '../../engine/contract.ts';
import { type OutputSchema, outputSchema, schemaWarnings } from '../../model/output-schema.ts';
import { primaryKey, type Table } from '../../model/table.ts';
import { quoteName } from '../../model/types/cql-type.ts';
import { findTtls } from '../../sources/cql/find-ttls.ts';
import { planScan, type ScanDetails } from '../../sources/cql/plan-scan.ts';
import type { ScanUnit } from '../../sources/query.ts';
import { openStore } from '../../storage/location.ts';
import { outputFormat } from '../../tables/list.ts';
import type { ExplainRequest, ExportRequest } from '../requests.ts';
import { addCellTimes } from './cell-times.ts';
import { checkFormat } from './check-format.ts';
import { idleOutputOptions } from './idle-options.ts';

export interface ExportDetails extends ScanDetails {
  /** Its columns are the first that the query selects. */
  schema: OutputSchema;
  /** Set if the cells were found to have TTLs that the files will not hold. */
  drops_ttls?: true;
}

export type ExportPlan = Plan<ExportRequest, ExportDetails>;

/** Validates an export against the live table and the output, if it names one, and cuts it into units. */
export async function planExport(
  request: ExplainRequest & { max_workers: number },
  cluster: Cluster,
): Promise<Planned<ExportDetails, ScanUnit>> {
  checkFormat(request);
  const table = await describeTable(cluster, request.keyspace, request.table);
  const chosen = outputSchema(table, request, outputFormat(request.format).writer.isText);
  const times = request.cell_times
    ? await addCellTimes(cluster, table, chosen)
    : { schema: chosen, selectors: [], warnings: [] };
  const { schema } = times;
  const selectors = [...chosen.columns.map(({ name }) => quoteName(name)), ...times.selectors];
  const consistency = levelFor(cluster, 'read', table, columnsRead(table, chosen, request), request);
  const scan = await planScan(cluster, table, selectors, { ...request, consistency });
  const { units } = scan;
  const details = consistency === request.consistency ? scan.details : { ...scan.details, consistency };
  if (request.output !== undefined)
    await asInvalidRequest(() => checkOutput(request.output as string, request.mode, schema));
  const ttls = request.cell_times
    ? undefined
    : await findTtls(cluster, { details, units }, schema, { ...request, consistency });
  const warnings = [
    ...idleOutputOptions(request, schema),
    ...schemaWarnings(schema),
    ...(await maskWarnings(cluster, table, chosen.columns)),
    ...levelWarnings(consistency, request),
    ...times.warnings,
    ...(ttls ? [ttlWarning(ttls, schema)] : []),
  ];
  return { details: { ...details, schema, drops_ttls: ttls ? true : undefined }, units, warnings };
}

/** The exported columns and the key. A condition may read any other. */
function columnsRead(table: Table, { columns }: OutputSchema, { where, filter }: ExplainRequest): { name: string }[] {
  return where === undefined && filter === undefined ? [...primaryKey(table), ...columns] : table.columns;
}

function ttlWarning(finding: string, { format }: OutputSchema): string {
  const everything = format === 'delta' ? '' : ' To keep everything, also set `types` to exact.';
  return `${finding}, and the files do not say when a cell expires. To keep that, set \`cell_times\` here and on the import.${everything}`;
}

async function checkOutput(location: string, mode: ExportRequest['mode'], schema: OutputSchema): Promise<void> {
  const output = await openStore(location);
  await output.checkWritable();
  await outputFormat(schema.format).table.check(output, mode, schema);
}
