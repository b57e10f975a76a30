import type { CommandName } from './commands.ts';

const ORDERS = '--host db1 --table shop.orders';

/** For the end of each command's `--help`. The tests run them in this order. */
export const EXAMPLES: Partial<Record<CommandName, string[]>> = {
  describe: ['--host db1', '--host db1 --keyspace shop', `${ORDERS} --as cql`],
  head: [`${ORDERS} --rows 3 --where "total > 100"`],
  export: [
    `${ORDERS} --output exports/orders --job-id nightly`,
    `${ORDERS} --output recent.csv --where "placed >= current_date() - 7"`,
    '--host db1 --keyspace shop --tables "orders*" --output s3://lake/shop --format delta',
  ],
  import: [
    `${ORDERS} --input orders.csv --dry-run`,
    '--host db1 --table shop.loaded --input orders.csv --create-table --primary-key id',
  ],
  count: [`${ORDERS} --where "customer = 'Ada'"`],
  verify: [`${ORDERS} --input exports/orders`],
  changes: [`${ORDERS} --output s3://lake/orders-changes`],
  backup: ['--host db1 --keyspace shop --output backups/shop'],
  restore: ['--host db1 --input backups/shop --keyspace shop_copy'],
  explain: [`${ORDERS} --where "id IN (1, 2)"`],
  status: ['', 'nightly'],
  resume: ['nightly --max-workers 4'],
  clean: ['--older-than 30 --dry-run'],
};

export function examplesOf(command: CommandName): string[] {
  return (EXAMPLES[command] ?? []).map((rest) => `ringferry ${command} ${rest}`.trimEnd());
}
