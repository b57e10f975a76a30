// The benchmark's tables. DuckDB generates their rows from hashes of the row number, so every run has the same data.
import { join } from 'node:path';
import { duck, sqlText } from '../test/harness/duck.ts';
import { cached } from '../test/harness/machine.ts';

export interface BenchTable {
  name: string;
  rows: number;
  definition: string;
  /** SQL for the rows, given their number as `i`. */
  select: string;
  /** Columns that CSV holds as JSON. */
  nested?: string[];
  /** What DSBulk needs beyond its defaults to take the table at all. */
  dsbulkFlags?: string[];
}

export const USER_TYPE = 'place (city text, zip int)';

const COLUMNS =
  'sensor text, ts timestamp, id uuid, temperature double, humidity float, status int, seq bigint, ok boolean, note text';
const random = (salt: number, below: number): string => `(hash(i * 16 + ${salt}) % ${below})::INT`;
const uuid = "md5('id' || i)::UUID::TEXT AS id";
const SELECT = `'sensor-' || lpad((i // 1000)::TEXT, 6, '0') AS sensor,
  make_timestamp(1700000000000000 + (i % 1000) * 60000000 + ${random(0, 1000)} * 1000)::TIMESTAMPTZ AS ts, ${uuid},
  ${random(1, 60_000)} / 1000 - 20 AS temperature, (${random(2, 1000)} / 10)::FLOAT AS humidity, ${random(3, 5)} AS status,
  i AS seq, ${random(4, 10)} > 0 AS ok, 'n- ' || md5('note' || i) AS note`;

/** Words from a vocabulary of 4,096, so that the text compresses about as prose does. */
const PROSE =
  "array_to_string(list_transform(range(290), lambda w: left(md5((hash(i * 512 + w) % 4096)::TEXT), 6)), ' ')";

const WIDE = Array.from({ length: 1199 }, (_, index) => index);

export function benchTables(scale: number): BenchTable[] {
  const tables: BenchTable[] = [
    {
      name: 'readings',

      rows: 2_000_000,
      definition: `(${COLUMNS}, PRIMARY KEY (sensor, ts))`,
      select: SELECT,
    },
    { name: 'users', rows: 500_000, definition: `(${COLUMNS}, PRIMARY KEY (id))`, select: SELECT },
    {
      name: 'documents',

      rows: 100_000,
      definition:
        '(id uuid PRIMARY KEY, body text, home frozen<place>, rating int, scores map<text, int>, tags set<text>, visits list<int>)',
      nested: ['home', 'scores', 'tags', 'visits'],
      select: `${uuid}, ${PROSE} AS body,
        CASE WHEN ${random(0, 4)} > 0 THEN {city: 'city ' || ${random(1, 500)}, zip: ${random(2, 99_999)}} END AS home,
        nullif(${random(3, 3)}, 0) AS rating, MAP {'a': ${random(4, 100)}, 'b': ${random(5, 100)}} AS scores,
        ['a' || ${random(6, 50)}, 'b' || ${random(7, 50)}, 'c'] AS tags, [${random(8, 9)}, ${random(9, 9)}] AS visits`,
    },
    {
      name: 'wide',
      rows: 5000,
      definition: `(id int PRIMARY KEY, ${WIDE.map((at) => `c${at} ${at % 2 ? 'text' : 'int'}`)})`,
      select: `i::INT AS id, ${WIDE.map((at) => `(hash(i * 2048 + ${at}) % 100000)::${at % 2 ? 'TEXT' : 'INT'} AS c${at}`)}`,
      dsbulkFlags: ['--connector.csv.maxColumns', '2048'],
    },
  ];
  return tables.map((table) => ({ ...table, rows: Math.round(table.rows * scale) }));
}

/** The table's rows as a Parquet file, made once and cached. */
export async function parquetFile({ name, rows, select }: BenchTable): Promise<string> {
  const folder = await cached(`bench-${name}-${rows}-parquet`, (target) =>
    duck(`COPY (SELECT ${select} FROM range(${rows}) AS numbers(i)) TO ${sqlText(join(target, 'rows.parquet'))}`),
  );
  return join(folder, 'rows.parquet');
}

/** That file, and the same rows as CSV. */
export async function sourceFiles(table: BenchTable): Promise<{ parquet: string; csv: string }> {
  const parquet = await parquetFile(table);
  const asText = table.nested?.map((column) => `to_json(${column}) AS ${column}`) ?? [];
  if (table.definition.includes('ts timestamp')) asText.push("strftime(ts, '%Y-%m-%dT%H:%M:%S.%gZ') AS ts");
  const columns = asText.length > 0 ? `* REPLACE (${asText})` : '*';
  const folder = await cached(`bench-${table.name}-${table.rows}-csv`, (target) =>
    // A backslash before a quote is DSBulk's default.
    duck(`COPY (SELECT ${columns} FROM ${sqlText(parquet)}) TO ${sqlText(join(target, 'rows.csv'))} (ESCAPE '\\')`),
  );
  return { parquet, csv: join(folder, 'rows.csv') };
}
