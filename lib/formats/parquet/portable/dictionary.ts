import { ByteSink } from '../../../model/types/bytes.ts';
import type { SmallNumbers } from './run-lengths.ts';
import type { Leaf } from './schema.ts';

const MAX_ENTRIES = 2 ** 15;
/** Past so many entries, a dictionary is given up as soon as more than one value in four has been new. */
const FREE_ENTRIES = 1024;
const VALUES_PER_ENTRY = 4;

/** The distinct values of a column in one row group, for as long as they are few. */
export class Dictionary {
  /** In the PLAIN encoding. */
  entries = new ByteSink();
  size = 0;
  private readonly width: number;
  private readonly maxBytes: number;
  private readonly mustPay: boolean;
  private readonly starts: number[] = [];
  private readonly hashes: number[] = [];
  /** Open addressing, at most a quarter full. It holds an entry's index plus one. */
  private table = new Uint16Array(64);
  private seen = 0;

  constructor({ type, maxRepetition }: Leaf, maxBytes: number) {
    this.width = type.width;
    this.maxBytes = maxBytes;
    // fastparquet 2026.11 reads a collection of plain strings as null, so those keep their dictionary until it is full.
    this.mustPay = !(type.isText && maxRepetition > 0);
  }

  /** Finds the indices of a page's plain values. If that does not pay, it keeps the entries that it had, and is of no further use. */
  encode(values: ByteSink, count: number, indices: SmallNumbers): boolean {
    const before = { size: this.size, bytes: this.entries.length };
    indices.length = 0;
    indices.take(count);
    const hasAll = this.findAll(values, count, indices.items);
    const addedBytes = this.entries.length - before.bytes;
    const pays = before.size > 0 || 2 * addedBytes < values.length;
    if (hasAll && this.size > 0 && (pays || !this.mustPay)) return true;
    this.size = before.size;
    this.entries.length = before.bytes;
    this.dropIndex();
    return false;
  }

  /** With a thousand columns, dictionaries that have been given up would hold 80 MB. */
  private dropIndex(): void {
    this.starts.length = 0;
    this.hashes.length = 0;
    this.table = new Uint16Array(0);
    if (this.size === 0) this.entries = new ByteSink();
  }

  private findAll(values: ByteSink, count: number, indices: Uint16Array): boolean {
    const { view } = values;
    const { width } = this;
    for (let i = 0, at = 0; i < count; i++) {
      const length = width === 0 ? 4 + view.getInt32(at, true) : width;
      const index = this.indexOf(values, at, length);
      if (index < 0) return false;
      indices[i] = index;
      at += length;
      this.seen++;
    }
    return true;
  }

  /** Adds the value if it is new, and gives -1 if there is no room for it. */
  private indexOf(values: ByteSink, at: number, length: number): number {
    if (length > this.maxBytes) return -1;
    const { table } = this;
    const mask = table.length - 1;
    const hash = hashOf(values.view, at, length);
    for (let slot = hash & mask; table[slot] !== 0; slot = (slot + 1) & mask) {
      const index = table[slot] - 1;
      if (this.hashes[index] === hash && isSame(values.view, at, this.entries.view, this.starts[index], length))
        return index;
    }
    if (this.mustPay && this.size >= FREE_ENTRIES + this.seen / VALUES_PER_ENTRY) return -1;
    if (this.size === MAX_ENTRIES || this.entries.length + length > this.maxBytes) return -1;
    this.starts.push(this.entries.length);
    this.hashes.push(hash);
    this.entries.copy(values.bytes, at, length);
    this.size++;
    if (4 * this.size > table.length) this.grow();
    else this.insert(this.size - 1);
    return this.size - 1;
  }

  private insert(index: number): void {
    const mask = this.table.length - 1;
    let slot = this.hashes[index] & mask;
    while (this.table[slot] !== 0) slot = (slot + 1) & mask;
    this.table[slot] = index + 1;
  }

  private grow(): void {
    this.table = new Uint16Array(4 * this.table.length);
    for (let index = 0; index < this.size; index++) this.insert(index);
  }
}

/** A value has at least four bytes. Its last word may overlap the one before. */
function hashOf(view: DataView, at: number, length: number): number {
  const last = at + length - 4;
  let hash = view.getInt32(last, true);
  for (let word = at; word < last; word += 4)
    hash = Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) ^ view.getInt32(word, true);
  hash = Math.imul(hash ^ (hash >>> 15), 0x297a2d39);
  return (hash ^ (hash >>> 15)) & 0x3fffffff;
}

/** Values of different lengths differ in their first word, so this never reads past an entry. */
function isSame(a: DataView, aStart: number, b: DataView, bStart: number, length: number): boolean {
  const last = length - 4;
  for (let i = 0; i < last; i += 4) if (a.getInt32(aStart + i, true) !== b.getInt32(bStart + i, true)) return false;
  return a.getInt32(aStart + last, true) === b.getInt32(bStart + last, true);
}
