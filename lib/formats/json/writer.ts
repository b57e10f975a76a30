import type { OutputSchema } from '../../model/output-schema.ts';
import { jsonRenderer } from '../../model/types/to-text.ts';
import type { PendingFile } from '../../storage/pending-file.ts';
import type { Codec, DataFile } from '../file-format.ts';
import { TextFile } from '../text-file.ts';

/** A file with an object on each line. */
export function jsonLinesFile(schema: OutputSchema, codec: Codec, file: PendingFile): DataFile {
  return new TextFile(schema, codec, file, {
    header: () => '',
    renderer: ({ type, as }, layout) => jsonRenderer(type, layout, as),
    line(names) {
      const labels = names.map((name) => `${JSON.stringify(name)}:`);
      return (values) => `{${values.map((value, index) => labels[index] + value).join(',')}}\n`;
    },
  });
}
