// Works out how a JSON file is laid out.
import type { SourceFile } from '../../storage/source-file.ts';
import { FIRST_ROW, type FileStart, isBlank, type LayoutHints, type TextStart } from '../file-format.ts';
import type { TextBlock } from '../text-records.ts';
import type { JsonLayout } from './reader.ts';
import { JsonRecords } from './records.ts';
import { sniffJsonTable } from './table-reader.ts';

interface JsonOptions {
  header?: boolean;
  columns?: string[];
}

export async function inspectJson(
  file: SourceFile,
  { coding, sample }: TextStart,
  { options, ownSchema, recognize, columnNames }: LayoutHints<JsonOptions>,
): Promise<FileStart | undefined> {
  if (isBlank(sample)) return undefined;
  const tableShape = ownSchema ? undefined : await sniffJsonTable(file, coding, sample, recognize);
  if (tableShape) {
    const layout = { format: 'json table', shape: tableShape, ...coding };
    return { layout, from: FIRST_ROW, hasNamesInRows: true };
  }

  const { shape, skip } = sniffJson(sample);
  const position = sample.bytes.toString('latin1', 0, skip).split('\n').length;
  const hasLists = shape === 'array' && /^\s*\[/.test(sample.bytes.toString('latin1', skip, skip + 1024));
  const inOrder = options.header === false ? columnNames('table') : undefined;
  const names = hasLists ? (options.columns ?? inOrder) : undefined;
  const layout = { format: 'json', shape, names, ...coding };
  return {
    layout,
    from: { offset: sample.from.offset + skip, position },
    options: names && ['header', 'columns'],
    hasRowOnEachLine: shape === 'lines',
    hasNamesInRows: true,
  };
}

/** Tells the shape of JSON text from its start, and where in the sample its first record may be. */
function sniffJson(sample: TextBlock): { shape: JsonLayout['shape']; skip: number } {
  const first = sample.bytes.findIndex((byte) => byte > 0x20);
  if (sample.bytes[first] === 0x5b) return { shape: 'array', skip: first + 1 };
  const [byLine, byValue] = [true, false].map((each) => new JsonRecords({ ...sample, limit: first + 1 }, each));
  const line = byLine.rows > 0 ? byLine.bytesOf(0).toString().trim() : '';
  // A first line that is merely broken must not change how the lines after it are read.
  const goesOn =
    byValue.rows > 0 ? byValue.bytesOf(0).toString() !== line && /[[{,]$|\}\s*\{/.test(line) : line === '{';
  return { shape: goesOn ? 'objects' : 'lines', skip: 0 };
}
