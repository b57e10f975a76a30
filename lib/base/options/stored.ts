// What is done to a request before it is stored.
import { existsSync } from 'node:fs';

/** The options that name a place for data. */
const LOCATION_OPTIONS = ['output', 'input', 'rejects', 'checkpoint'];

/** A copy of a request with `change` applied to each place that it names. */
export function mapLocations<R extends object>(request: R, change: (location: string, option: string) => string): R {
  const entries = Object.entries(request).map(([name, value]) =>
    LOCATION_OPTIONS.includes(name) && typeof value === 'string' ? [name, change(value, name)] : [name, value],
  );
  return Object.fromEntries(entries);
}

/** The options that are stored as they were given. One that is not listed here or below is never stored. */
const STORED_OPTIONS =
  `host port username ssl_enabled server sigv4 secure_bundle local_dc only_named_hosts connection keyspace table
  consistency column_consistency client_timestamps max_workers max_rows_per_second max_errors where filter allow_filtering splits page_size output columns
  types complex_types compression format mode schema cell_times spreadsheet_safe follow interval input mapping
  ignore_columns constants header delimiter dialect multiline encoding null_value date_order decimal_mark time_zone epoch_unit
  blob_encoding literals allow_rounding split_size nulls ordered delete_flag_column delete_flag_value ttl writetime_column
  condition counters checkpoint settle_seconds wait_for_success dry_run rejects concurrency rows_per_batch`.split(
    /\s+/,
  );

/** Each of these is a path or PEM text, and any PEM text may have a private key in it. */
const PEM_OPTIONS = ['ssl_ca_cert', 'ssl_client_cert', 'ssl_client_key'];

/** The options whose values no message repeats. */
export const SECRET_OPTIONS: readonly string[] = ['password', 'token', ...PEM_OPTIONS];

const CERTIFICATE = /-----BEGIN CERTIFICATE-----[A-Za-z0-9+/=\s]+-----END CERTIFICATE-----/g;

/** A request as it may be stored: without secrets, and without what says only where the job is kept. */
export function withoutSecrets<R extends object>(request: R): R {
  const stored: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(request)) {
    if (STORED_OPTIONS.includes(name)) stored[name] = value;
    if (PEM_OPTIONS.includes(name) && typeof value === 'string') stored[name] = publicPart(name, value);
  }
  return stored as R;
}

/** The path of a file, or the certificates of a text. */
function publicPart(option: string, pathOrText: string): string | undefined {
  if (existsSync(pathOrText)) return pathOrText;
  if (option === 'ssl_client_key') return undefined;
  return pathOrText.match(CERTIFICATE)?.join('\n');
}
