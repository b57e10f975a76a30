import { hasNoEffect } from '../base/names.ts';
import type { ScanRequest } from './options.ts';

/** Warns of a scan's options that have nothing to do. `mayReject` says whether a row can be bad at all. */
export function idleScanOptions(request: ScanRequest, mayReject: boolean): string[] {
  const warnings: string[] = [];
  if (request.allow_filtering && request.where === undefined && request.filter === undefined)
    warnings.push(hasNoEffect('allow_filtering', 'there is no `where` or `filter`'));
  if (request.max_errors > 0 && !mayReject) warnings.push(hasNoEffect('max_errors', 'this job rejects no row'));
  return warnings;
}
