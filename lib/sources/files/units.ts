import type { InspectedFile } from './inspect-file.ts';
import type { RowRequest } from './options.ts';
import type { FileSplit, UncheckedFile } from './splits.ts';

const MB = 2 ** 20;
/** Opening a file costs about as much as reading this many bytes of it. */
const FILE_WEIGHT = MB / 4;

/** The pieces that one worker reads, in order. */
export interface LoadUnit {
  pieces: (FileSplit | UncheckedFile)[];
}

export type OrderOptions = Pick<RowRequest, 'ordered' | 'delete_flag_column' | 'writetime_column'>;

export function isOrdered({ ordered, delete_flag_column, writetime_column }: OrderOptions): boolean {
  return ordered ?? (delete_flag_column !== undefined && writetime_column === undefined);
}

/** Cuts large files and puts small ones together. An ordered job is one unit, since only a unit keeps order. */
export function loadUnits(
  files: (InspectedFile | UncheckedFile)[],
  options: { ordered: boolean; max_workers: number; split_size?: number },
): LoadUnit[] {
  const whole = files.map((file) => ('piece' in file ? file.piece : file));
  if (options.ordered) return files.length > 0 ? [{ pieces: whole }] : [];
  const total = whole.reduce((sum, piece) => sum + piece.weight, 0);
  const target = options.split_size ?? Math.min(256 * MB, Math.max(16 * MB, total / options.max_workers));

  const units: LoadUnit[] = [];
  let room = 0;
  for (const piece of files.flatMap((file): LoadUnit['pieces'] => ('piece' in file ? cut(file, target) : [file]))) {
    const weight = Math.max(piece.weight, FILE_WEIGHT);
    if (weight / 2 > room) {
      units.push({ pieces: [] });
      room = target;
    }
    units[units.length - 1].pieces.push(piece);
    room -= weight;
  }
  return units;
}

function cut({ piece, cuts }: InspectedFile, target: number): FileSplit[] {
  const count = Math.round(piece.weight / target);
  if (!cuts || count <= 1) return [piece];
  if (cuts === 'lines') {
    const bound = (index: number): number =>
      piece.from.offset + Math.ceil(((piece.size - piece.from.offset) * index) / count);
    return Array.from({ length: count }, (_, index) => ({
      ...piece,
      from: index === 0 ? piece.from : { offset: bound(index), position: 0 },
      to: bound(index + 1),
      weight: piece.weight / count,
    }));
  }
  const pieces: FileSplit[] = [];
  let rows = 0;
  for (const group of cuts) {
    const last = pieces.at(-1);
    if (last && last.weight + group.bytes / 2 <= piece.weight / count)
      Object.assign(last, { to: rows + group.rows, weight: last.weight + group.bytes });
    else
      pieces.push({ ...piece, from: { offset: rows, position: rows + 1 }, to: rows + group.rows, weight: group.bytes });
    rows += group.rows;
  }
  return pieces;
}
