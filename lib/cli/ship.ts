import { counted, formatBytes } from '../base/numbers.ts';
import type { Shipped } from '../jobs/ship/report.ts';
import { runShip } from '../runners/local/ship.ts';
import { print, printWarnings } from './outcome.ts';
import { interruption } from './signals.ts';

/** A follower's log gets a line this often, and at once for a new warning. */
const LINE_MILLIS = 60_000;

export async function ship(request: Record<string, unknown>, json: boolean): Promise<void> {
  const describe = (shipped: Shipped): string =>
    `${request.follow ? 'Since it began, it has shipped' : 'Shipped'} ${describeShipped(shipped)}`;
  let lastLine = 0;
  let said: string[] = [];
  function onShipped(shipped: Shipped): void {
    const isDue = Date.now() - lastLine >= LINE_MILLIS;
    if (isDue) print(shipped, describe, json);
    else printWarnings(shipped.warnings.filter((warning) => !said.includes(warning)));
    if (isDue) lastLine = Date.now();
    said = shipped.warnings;
  }
  print(await runShip(request, { signal: interruption(), onShipped }), describe, json);
}

function describeShipped({ partitions, tables, output, removed_segments, segments, bytes }: Shipped): string {
  const of = tables.length === 1 ? tables[0] : counted(tables.length, 'table');
  return (
    `the keys of ${counted(partitions, 'changed partition')} of ${of} to ${output}, and removed ${counted(removed_segments, 'segment')}. ` +
    `cdc_raw holds ${segments}, with ${formatBytes(bytes)}.`
  );
}
