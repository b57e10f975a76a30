// Tells what a file is from its first bytes, and from its name only where they leave a doubt.

import { JobFailedError } from '../base/errors.ts';
import { ByteWindow, type Compression, type TextCoding, textChunks } from './byte-stream.ts';
import { isPrintedByCqlsh } from './json/tables.ts';
import type { SourceFile } from './source.ts';
import type { TextBlock } from './text-records.ts';
import { HEAD_BYTES, notText, unreadFormat } from './unread-formats.ts';

export type SourceFormat = 'parquet' | 'arrow' | 'csv' | 'tsv' | 'jsonl' | 'json';

const SAMPLE_BYTES = 2 ** 18;
const UTF_32 = /^(fffe0000|0000feff)/;
const MAGIC: [string, SourceFormat | Compression][] = [
  ['50415231', 'parquet'],
  ['50415245', 'parquet'],
  ['4152524f5731', 'arrow'],
  ['ffffffff', 'arrow'],
  ['1f8b', 'gzip'],
  ['28b52ffd', 'zstd'],
];
const EXTENSIONS: [RegExp, SourceFormat][] = [
  [/\.(parquet|parq|pq)$/i, 'parquet'],
  [/\.(arrows?|feather|ipc)$/i, 'arrow'],
  [/\.(jsonl|ndjson)(\.gz|\.zstd?)?$/i, 'jsonl'],
  [/\.json(\.gz|\.zstd?)?$/i, 'json'],
  [/\.(csv|tsv)(\.gz|\.zstd?)?$/i, 'csv'],
];

export interface DetectedText {
  format: SourceFormat;
  coding: TextCoding;
  sample: TextBlock;
}

export type Detected = { format: 'parquet' | 'arrow' } | DetectedText;

/** The file's format and, for text, how it is stored and how it starts. */
export async function detectFormat(
  file: SourceFile,
  given: { format?: SourceFormat; encoding?: string },
): Promise<Detected> {
  const head = await file.read(0, Math.min(file.size, HEAD_BYTES));
  refuse(file, unreadFormat(head, false));
  const magic = MAGIC.find(([hex]) => head.toString('hex', 0, 8).startsWith(hex))?.[1];
  const compression = magic === 'gzip' || magic === 'zstd' ? magic : undefined;
  const binary = magic === 'parquet' || magic === 'arrow' ? magic : undefined;
  const named = given.format ?? binary ?? EXTENSIONS.find(([pattern]) => pattern.test(file.url))?.[1];
  if (named === 'parquet' || named === 'arrow') return { format: named };

  const stored = await sampleOf(file, { compression });
  if (compression) refuse(file, unreadFormat(stored.bytes, true));
  if (UTF_32.test(stored.bytes.toString('hex', 0, 4)))
    throw new JobFailedError(`${file.url} is UTF-32, which ringferry does not read. Save it as UTF-8.`);
  const encoding = stored.from.offset > 0 ? undefined : encodingOf(stored.bytes, given.encoding);
  const coding = { compression, encoding };
  const sample = encoding ? await sampleOf(file, coding) : stored;
  if (!encoding?.startsWith('utf-16')) refuse(file, notText(stored.bytes, file.url));
  const first = sample.bytes.find((byte) => byte > 0x20);
  const isJson = first === 0x7b || first === 0x5b || isPrintedByCqlsh(sample.bytes.toString('latin1', 0, HEAD_BYTES));
  return { format: named ?? (isJson ? 'json' : 'csv'), coding, sample };
}

function refuse(file: SourceFile, problem?: string): void {
  if (problem) throw new JobFailedError(`${file.url} ${problem}`);
}

async function sampleOf(file: SourceFile, coding: TextCoding): Promise<TextBlock> {
  const window = new ByteWindow(textChunks(file, coding, 0), 0);
  await window.fill(SAMPLE_BYTES).finally(() => window.close());
  while (window.bytes.subarray(0, 3).toString() === '\ufeff') window.consume(3);
  const from = { offset: window.offset, position: 1 };
  return { bytes: window.bytes, from, limit: Number.POSITIVE_INFINITY, isLast: window.ended };
}

/** A byte-order mark outranks the option. Without either, ASCII with zero bytes in between is UTF-16. */
function encodingOf(bytes: Buffer, given?: string): string | undefined {
  const [a, b, c, d] = bytes;
  if (a === 0xff && b === 0xfe) return 'utf-16le';
  if (a === 0xfe && b === 0xff) return 'utf-16be';
  if (given) return new TextDecoder(given).encoding === 'utf-8' ? undefined : given;
  if (a && c && b === 0 && d === 0) return 'utf-16le';
  return b && d && a === 0 && c === 0 ? 'utf-16be' : undefined;
}
