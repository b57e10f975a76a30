import { hasNoEffect } from '../../base/names.ts';
import type { OutputSchema } from '../../model/output-schema.ts';
import { isNested } from '../../model/types/cql-type.ts';
import { idleScanOptions } from '../../sources/idle-options.ts';
import type { ScanRequest } from '../../sources/options.ts';
import type { ExportRequest } from './options.ts';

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
