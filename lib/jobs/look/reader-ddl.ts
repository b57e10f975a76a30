// The statements with which Spark and Athena read an export as a table.
import { asInvalidRequest, InvalidRequestError } from '../../base/errors.ts';
import { type OutputSchema, outputSchema, outputType } from '../../model/output-schema.ts';
import type { Table } from '../../model/table.ts';
import { ddlOf, type SparkType } from '../../model/types/spark-types.ts';
import { loggedTable } from '../../sources/files/table-inputs.ts';
import { absoluteLocation, openStore, parseS3 } from '../../storage/location.ts';
import { findManifest } from '../../tables/manifest.ts';

type Reader = 'spark' | 'athena';

const DEFAULTS = { format: 'parquet', types: 'analytics', complex_types: 'native' } as const;

/** Several tables are taken to lie in folders of their names, as `tables` puts them. */
export async function readerDdl(reader: Reader, tables: Table | Table[], output?: string): Promise<string> {
  if (reader === 'athena' && output !== undefined && !parseS3(output))
    throw new InvalidRequestError('Athena reads only from S3. Give `output` as s3://bucket/prefix.');
  const statements: string[] = [];
  for (const table of [tables].flat()) {
    const own = Array.isArray(tables) ? `${output}/${table.name}` : output;
    const location = output === undefined ? undefined : absoluteLocation(own as string);
    const schema = await asInvalidRequest(() => schemaAt(location, table));
    statements.push(statement(reader, table.name, schema, location ?? `s3://your-bucket/${table.name}`));
  }
  return statements.join('\n');
}

/** Gives `undefined` for a Delta table, which says its own columns. */
async function schemaAt(location: string | undefined, table: Table): Promise<OutputSchema | undefined> {
  const store = location === undefined ? undefined : await openStore(location);
  if (store && (await loggedTable(store))) return undefined;
  const schema = (store && (await findManifest(store)))?.schema ?? outputSchema(table, DEFAULTS);
  if (schema.format === 'parquet') return schema;
  throw new InvalidRequestError(`${location} holds ${schema.format}. Export as Parquet or Delta, which have types.`);
}

function statement(reader: Reader, name: string, schema: OutputSchema | undefined, location: string): string {
  const typeOf = reader === 'spark' ? ddlOf : hiveType;
  const lines = schema?.columns.map((column) => `  ${inBackticks(column.name)} ${typeOf(outputType(schema, column))}`);
  const columns = lines ? ` (\n${lines.join(',\n')}\n)` : '';
  const place = `LOCATION '${location.replace(/['\\]/g, '\\$&')}/'`;
  if (reader === 'spark')
    return `CREATE TABLE ${inBackticks(name)}${columns}\nUSING ${schema ? 'parquet' : 'delta'}\n${place};\n`;
  const stored = schema ? `STORED AS PARQUET\n${place}` : `${place}\nTBLPROPERTIES ('table_type' = 'DELTA')`;
  return `CREATE EXTERNAL TABLE ${inBackticks(name)}${columns}\n${stored};\n`;
}

function inBackticks(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}

/** Hive reserves many words, so every field is quoted. */
function hiveType(type: SparkType): string {
  if (!('parts' in type)) return ddlOf(type).toLowerCase();
  const parts = type.parts.map(
    (part, index) => ('fields' in type ? `${inBackticks(type.fields[index])}:` : '') + hiveType(part),
  );
  return `${type.name}<${parts.join(',')}>`;
}
