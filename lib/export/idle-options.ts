import { hasNoEffect } from '../job/names.ts';
import type { ExportRequest, ScanRequest } from '../job/requests.ts';
import { idleScanOptions } from '../scan/idle-options.ts';
import { isNested } from '../types/cql-type.ts';
import type { OutputSchema } from './output-schema.ts';

/** Warns of the options that have nothing to do in a job that writes files. */
export function idleOutputOptions(
  request: ScanRequest & Pick<ExportRequest, 'complex_types'>,
  schema: OutputSchema,
): string[] {
  const warnings = idleScanOptions(request, schema.types !== 'exact');
  if (request.complex_types === 'json' && !schema.columns.some(({ type }) => isNested(type)))
    warnings.push(hasNoEffect('complex_types', 'no column is a collection, a UDT or a tuple'));
  return warnings;
}
