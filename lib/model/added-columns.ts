// The columns that ringferry adds to files, and knows again when it reads them.

export const WRITETIME_PREFIX = '_writetime_';
export const TTL_PREFIX = '_ttl_';
export const EXPORTED_AT = '_exported_at';
export const CHANGE_TYPE = '_change_type';
export const BATCH_NUMBER = '_batch';

/** The field of a rejects file that says where its row came from. An import skips it. */
export const REJECT_FIELD = '_ringferry';

/** What pandas calls an index without a name. An import leaves it out unless `mapping` gives it a place. */
export const PANDAS_INDEX = '__index_level_0__';

/** DSBulk and cqlsh name a cell's times as CQL selects them. */
export const SELECTED_TIME = /^(writetime|ttl)\((.+)\)$/is;

export function isCellTime(name: string): boolean {
  const isOurs = name === EXPORTED_AT || name.startsWith(WRITETIME_PREFIX) || name.startsWith(TTL_PREFIX);
  return isOurs || SELECTED_TIME.test(name);
}
