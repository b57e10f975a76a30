// The columns that ringferry adds to files, and knows again when it reads them.

export const WRITETIME_PREFIX = '_writetime_';
export const TTL_PREFIX = '_ttl_';
export const EXPORTED_AT = '_exported_at';
export const CHANGE_TYPE = '_change_type';
export const BATCH_NUMBER = '_batch';

/** The field of a rejects file that says where its row came from. An import skips it. */
export const REJECT_FIELD = '_ringferry';

export function isCellTime(name: string): boolean {
  return name === EXPORTED_AT || name.startsWith(WRITETIME_PREFIX) || name.startsWith(TTL_PREFIX);
}
