import { BatchBuilder } from '../formats/arrow/batch-builder.ts';
import type { OutputSchema } from '../model/output-schema.ts';
import { sparkJson, sparkTypeOf } from '../model/types/spark-types.ts';

/** The batches of an output, as the JSON of Spark's `StructType`. */
export function sparkSchema(output: OutputSchema): object {
  const { fields } = new BatchBuilder(output).schema;
  const parts = fields.map(({ type }) => sparkTypeOf(type));
  return sparkJson({ name: 'struct', fields: fields.map(({ name }) => name), parts }) as object;
}
