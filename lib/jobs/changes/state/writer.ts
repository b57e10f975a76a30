import { type Cells, copyCell } from '../../../model/cells.ts';
import { ByteSink } from '../../../model/types/bytes.ts';
import type { ClosedFile, PendingFile } from '../../../storage/pending-file.ts';
import { MAGIC, PLACE_BYTES, type Place, packBlock } from './blocks.ts';

/** Small, since a batch from the log reads a block for each row that has changed. */
const BLOCK_BYTES = 2 ** 14;
/** However large the keys are, so that the root stays small. */
const LEAST_ROWS = 16;
const WRITE_BYTES = 2 ** 18;

/** The block that is being filled: of rows, of the index of their blocks, or the root. */
class Level {
  readonly bytes = new ByteSink();
  rows = 0;
  /** Where the last row's key starts and ends. */
  lastKey = [0, 0];

  get isFull(): boolean {
    return this.bytes.length >= BLOCK_BYTES && this.rows >= LEAST_ROWS;
  }
}

/** Writes a state file. */
export class StateWriter {
  readonly file: PendingFile;
  private readonly keyCells: readonly number[];
  private readonly levels = [new Level(), new Level(), new Level()];
  private readonly sealed: Buffer[] = [MAGIC];
  private size = MAGIC.length;

  constructor(file: PendingFile, keyCells: readonly number[]) {
    this.file = file;
    this.keyCells = keyCells;
  }

  /** With no digest, it says that the row is gone. Its key is then the row's first cells, as in any state. */
  add(cells: Cells, row: number, digest: bigint | null): void {
    const [level] = this.levels;
    const { bytes } = level;
    level.lastKey[0] = bytes.length;
    for (let i = 0; i < this.keyCells.length; i++) copyCell(cells, row, digest === null ? i : this.keyCells[i], bytes);
    level.lastKey[1] = bytes.length;
    bytes.int32(digest === null ? -1 : 8);
    if (digest !== null) bytes.int64(digest);
    level.rows++;
    this.file.rows++;
    if (level.isFull) this.seal(0);
  }

  async flush(): Promise<void> {
    if (this.size - this.file.bytes >= WRITE_BYTES) await this.write();
  }

  /** Gives `undefined` if there are no rows. */
  async close(): Promise<ClosedFile | undefined> {
    if (this.file.rows === 0) return undefined;
    for (const depth of [0, 1]) if (this.levels[depth].rows > 0) this.seal(depth);
    const footer = new ByteSink();
    writePlace(this.append(this.levels[2]), footer);
    this.sealed.push(footer.written());
    await this.write();
    return this.file.close();
  }

  private seal(depth: number): void {
    const [level, above] = this.levels.slice(depth);
    const [start, end] = level.lastKey;
    above.lastKey = [above.bytes.length, above.bytes.length + end - start];
    above.bytes.copy(level.bytes.bytes, start, end - start);
    above.bytes.int32(PLACE_BYTES);
    writePlace(this.append(level), above.bytes);
    above.rows++;
    if (depth === 0 && above.isFull) this.seal(1);
  }

  private append(level: Level): Place {
    const block = packBlock(level.bytes.written(), level.rows);
    level.bytes.length = 0;
    level.rows = 0;
    this.sealed.push(block);
    this.size += block.length;
    return { offset: this.size - block.length, length: block.length };
  }

  private write(): Promise<void> {
    return this.file.write(Buffer.concat(this.sealed.splice(0)));
  }
}

function writePlace({ offset, length }: Place, out: ByteSink): void {
  out.safeInt64(offset);
  out.safeInt64(length);
}
