// Restores what `cell_times` exported. A statement has one write time and one TTL, so a row becomes one write for each
// pair among its cells. Each such INSERT's row marker expires with its cells, so the row lives as long as its last cell.
import type { Batch } from '../../formats/source.ts';
import { indexCells } from '../../model/cells.ts';
import { KIND, type RowLayout, UNSET } from '../../model/row-layout.ts';
import { ByteSink, int32 } from '../../model/types/bytes.ts';
import type { Converted, RowConverter } from './row-converter.ts';
import { type RowTimes, TimeColumns } from './time-columns.ts';

interface Group {
  kind: number;
  time: bigint;
  ttl: number;
  cells: Set<number>;
}

/** The writes for converted rows. A row that has expired whole since the export counts as `empty`. */
export function withCellTimes(
  converted: Converted,
  batch: Batch,
  converter: RowConverter,
  jobStart: string,
): Converted {
  const { layout } = converter;
  const { bytes, starts, columns } = converted;
  const times = new TimeColumns(converter, batch, jobStart);
  const out = new ByteSink(bytes.length + 64);
  const kinds: number[] = [];
  const origins: number[] = [];
  let expired = 0;

  for (const [row, origin] of converted.origins.entries()) {
    const startOf = (cell: number): number => starts[row * columns + cell];
    const lengthOf = (cell: number): number => int32(bytes, startOf(cell) - 4);
    const groups = groupCells(layout, lengthOf, times.ofRow(origin), converted.kinds[row]);
    if (groups.length === 0) expired++;
    for (const { kind, time, ttl, cells } of groups) {
      for (let cell = 0; cell < layout.columns.length; cell++) {
        if (cell < layout.keyCells || cells.has(cell))
          out.copy(bytes, startOf(cell) - 4, 4 + Math.max(0, lengthOf(cell)));
        else out.int32(UNSET);
      }
      out.int32(4);
      out.int32(ttl);
      out.int32(8);
      out.int64(time);
      kinds.push(kind);
      origins.push(origin);
    }
  }
  const cells = indexCells({ bytes: out.written(), rows: kinds.length, columns });
  return { ...converted, ...cells, kinds: Uint8Array.from(kinds), origins, nulls: 0, empty: converted.empty + expired };
}

/** A row's cells that are neither null nor expired, by their times. */
function groupCells(layout: RowLayout, lengthOf: (cell: number) => number, times: RowTimes, rowKind: number): Group[] {
  const groups = new Map<string, Group>();
  // A row without any cell of its own exists by its marker alone, whose times CQL does not tell.
  const hasCells = layout.columns.some((column, cell) => column.kind === 'regular' && lengthOf(cell) >= 0);
  if (!hasCells && rowKind === KIND.write)
    groups.set('marker', { kind: KIND.write, time: times.fallback, ttl: 0, cells: new Set() });

  for (let cell = layout.keyCells; cell < layout.columns.length; cell++) {
    const found = lengthOf(cell) < 0 ? undefined : times.ofCell(cell);
    if (!found) continue;
    const kind = layout.columns[cell].kind === 'static' ? KIND.writeStatic : rowKind;
    const key = `${kind} ${found.time} ${found.ttl}`;
    const group = groups.get(key) ?? { kind, ...found, cells: new Set() };
    group.cells.add(cell);
    groups.set(key, group);
  }
  return [...groups.values()];
}
