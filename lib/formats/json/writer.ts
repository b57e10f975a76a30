import type { OutputColumn, OutputSchema } from '../../model/output-schema.ts';
import { isNested } from '../../model/types/cql-type.ts';
import { PRINTERS, type Print } from '../../model/types/print.ts';
import { SCALARS } from '../../model/types/scalars.ts';
import { jsonRenderer } from '../../model/types/to-text.ts';
import type { PendingFile } from '../../storage/pending-file.ts';
import type { Codec, DataFile } from '../file-format.ts';
import { TextFile } from '../text-file.ts';

const QUOTE = 0x22;

/** A file with an object on each line. */
export function jsonLinesFile(schema: OutputSchema, codec: Codec, file: PendingFile): DataFile {
  return new TextFile(schema, codec, file, {
    header: () => '',
    renderer: ({ type, as }, layout) => jsonRenderer(type, layout, as),
    printer,
    field: (text) => text ?? 'null',
    label: (name, index) => `${index > 0 ? ',' : '{'}${JSON.stringify(name)}:`,
    lineEnd: '}\n',
  });
}

function printer({ type, as }: OutputColumn): Print | undefined {
  const print = as ? undefined : PRINTERS[type.kind];
  if (!print || isNested(type) || SCALARS[type.kind].bareInJson) return print;
  return (bytes, start, length, out) => {
    out.byte(QUOTE);
    const isPrinted = print(bytes, start, length, out);
    out.byte(QUOTE);
    return isPrinted;
  };
}
