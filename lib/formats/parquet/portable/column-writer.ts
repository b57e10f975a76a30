import type { Data } from 'apache-arrow';
import { ByteSink } from '../../../model/types/bytes.ts';
import { Bounds } from './bounds.ts';
import { Dictionary } from './dictionary.ts';
import { ENCODINGS, type PageStore, type StoredPage } from './page-store.ts';
import { packBits, writePlain } from './plain.ts';
import { bitsFor, SmallNumbers, writeRunLengths } from './run-lengths.ts';
import type { Leaf } from './schema.ts';
import type { Slots } from './slots.ts';

/** A page is put together here, and nothing waits in between. */
const body = new ByteSink();
const indices = new SmallNumbers();

/** The pages of one leaf in one row group. */
export interface Chunk {
  leaf: Leaf;
  /** The dictionary's is the first, if any of the others uses it. */
  pages: StoredPage[];
  pagesWithIndices: number;
  slots: number;
  nulls: number;
  bounds: ReturnType<Bounds['result']>;
}

/** Makes the pages of one leaf. They use a dictionary until that stops paying, and are plain from there on. */
export class ColumnWriter {
  private readonly leaf: Leaf;
  private readonly store: PageStore;
  private readonly pageBytes: number;
  private readonly values = new ByteSink();
  private readonly definitions = new SmallNumbers();
  private readonly repetitions = new SmallNumbers();
  /** Of the page that is being filled. */
  private nulls = 0;
  private chunk!: Chunk;
  private bounds!: Bounds;
  private dictionary!: Dictionary;

  constructor(leaf: Leaf, store: PageStore, pageBytes: number) {
    this.leaf = leaf;
    this.store = store;
    this.pageBytes = pageBytes;
    this.startChunk();
  }

  /** Takes whole rows, so that no row spans two pages. */
  add(data: Data, { places, repetitions }: Slots): void {
    writePlain(this.leaf.type, data, places, this.values);
    this.addDefinitions(places);
    if (repetitions) {
      const at = this.repetitions.take(repetitions.length);
      this.repetitions.items.set(repetitions, at);
    }
    if (this.values.length + this.definitions.length >= this.pageBytes) this.endPage();
  }

  /** Ends the row group. */
  endChunk(): Chunk {
    if (this.definitions.length > 0) this.endPage();
    const { chunk, bounds, dictionary } = this;
    if (chunk.pagesWithIndices > 0) {
      bounds.add(dictionary.entries);
      const page = this.store.add('dictionary', dictionary.entries.written(), (header) => {
        header.int(1, dictionary.size);
        header.int(2, ENCODINGS.dictionary);
      });
      chunk.pages.unshift(page);
    }
    this.startChunk();
    return { ...chunk, bounds: bounds.result() };
  }

  private startChunk(): void {
    const { leaf } = this;
    this.chunk = { leaf, pages: [], pagesWithIndices: 0, slots: 0, nulls: 0, bounds: undefined };
    this.bounds = new Bounds(leaf.type);
    this.dictionary = new Dictionary(leaf, 2 * this.pageBytes);
  }

  private addDefinitions(places: Int32Array): void {
    const at = this.definitions.take(places.length);
    const levels = this.definitions.items.fill(this.leaf.maxDefinition, at, at + places.length);
    for (let slot = 0; slot < places.length; slot++) {
      if (places[slot] >= 0) continue;
      levels[at + slot] = -1 - places[slot];
      this.nulls++;
    }
  }

  private endPage(): void {
    const { chunk, leaf } = this;
    const slots = this.definitions.length;
    body.length = 0;
    writeLevels(this.repetitions, leaf.maxRepetition);
    writeLevels(this.definitions, leaf.maxDefinition);
    const hasIndices = this.writeIndices(slots - this.nulls);
    if (!hasIndices) this.writeValues();
    const page = this.store.add('data', body.written(), (header) => {
      header.int(1, slots);
      header.int(2, hasIndices ? ENCODINGS.dictionary : ENCODINGS.plain);
      header.int(3, ENCODINGS.runLengths);
      header.int(4, ENCODINGS.runLengths);
    });
    chunk.pages.push(page);
    chunk.pagesWithIndices += Number(hasIndices);
    chunk.slots += slots;
    chunk.nulls += this.nulls;
    this.values.length = 0;
    this.nulls = 0;
  }

  private writeIndices(count: number): boolean {
    const { chunk, dictionary } = this;
    if (this.leaf.type.physical === 'boolean' || chunk.pagesWithIndices < chunk.pages.length) return false;
    if (!dictionary.encode(this.values, count, indices)) return false;
    const bits = bitsFor(dictionary.size - 1);
    body.byte(bits);
    writeRunLengths(indices, bits, body);
    return true;
  }

  private writeValues(): void {
    this.bounds.add(this.values);
    if (this.leaf.type.physical === 'boolean') packBits(this.values.written(), body);
    else body.copy(this.values.written());
  }
}

function writeLevels(levels: SmallNumbers, most: number): void {
  if (most > 0) {
    const at = body.take(4);
    writeRunLengths(levels, bitsFor(most), body);
    body.view.setInt32(at, body.length - at - 4, true);
  }
  levels.length = 0;
}
