// State files of the first version, which have large blocks and no index.
import { crc32, inflateRawSync } from 'node:zlib';
import { ByteWindow, fileChunks } from '../../../formats/byte-stream.ts';
import { type Cells, indexCells } from '../../../model/cells.ts';
import type { SourceFile } from '../../../storage/source-file.ts';
import { unusable } from './blocks.ts';

export const FIRST_MAGIC = Buffer.from('RFST\x01', 'latin1');
/** A block's stored length, rows and CRC, and the token of its last row in three 64-bit words. */
const HEADER_BYTES = 36;

/** Yields the blocks from an offset on, each with the token of its last row. */
export async function* unindexedBlocks(
  file: SourceFile,
  columns: number,
  start: number = FIRST_MAGIC.length,
): AsyncGenerator<{ last: bigint; unpack(): Cells }> {
  const window = new ByteWindow(fileChunks(file, start), start);
  try {
    while (window.offset < file.size) {
      if (!(await window.fill(HEADER_BYTES)) || !(await window.fill(HEADER_BYTES + window.bytes.readUInt32BE(0))))
        throw unusable(file.url, 'is truncated');
      const header = window.consume(HEADER_BYTES);
      const stored = window.consume(header.readUInt32BE(0));
      if (crc32(stored) !== header.readUInt32BE(8)) throw unusable(file.url, 'is damaged');
      yield {
        last: BigInt.asIntN(192, BigInt(`0x${header.toString('hex', 12)}`)),
        unpack: () => indexCells({ bytes: inflateRawSync(stored), rows: header.readInt32BE(4), columns }),
      };
    }
  } finally {
    await window.close();
  }
}
