// What is done to a request before it is stored.
import { existsSync } from 'node:fs';
import { factsOf, type Options } from './declare.ts';

const CERTIFICATE = /-----BEGIN CERTIFICATE-----[A-Za-z0-9+/=\s]+-----END CERTIFICATE-----/g;

/** A copy of a request with `change` applied to each place that it names. */
export function mapLocations<R extends object>(
  options: Options,
  request: R,
  change: (location: string, name: string) => string,
): R {
  const entries = Object.entries(request).map(([name, value]) =>
    factsOf(options, name).location && typeof value === 'string' ? [name, change(value, name)] : [name, value],
  );
  return Object.fromEntries(entries);
}

/** A request as it may be stored: without secrets, and without what says only where the job is kept. */
export function withoutSecrets<R extends object>(options: Options, request: R): R {
  const kept: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(request)) {
    const { stored, secret } = factsOf(options, name);
    if (stored && !secret) kept[name] = value;
    else if (secret && secret !== 'text' && typeof value === 'string') kept[name] = publicPart(secret, value);
  }
  return kept as R;
}

/** The path of a file, or the certificates of a text. Any PEM text may have a private key in it. */
function publicPart(secret: 'key' | 'certificate', pathOrText: string): string | undefined {
  if (existsSync(pathOrText)) return pathOrText;
  return secret === 'key' ? undefined : pathOrText.match(CERTIFICATE)?.join('\n');
}
