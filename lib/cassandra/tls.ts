import { createPrivateKey, X509Certificate } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { type ConnectionOptions, checkServerIdentity, createSecureContext } from 'node:tls';
import { InvalidRequestError } from '../base/errors.ts';
import { quoted } from '../base/names.ts';
import type { ConnectionSettings } from './settings.ts';

/** TLS that checks the server's certificate and name, and presents the client's certificate if there is one. */
export async function tlsOptions(settings: ConnectionSettings): Promise<ConnectionOptions> {
  const certificate = (pem: string): unknown => new X509Certificate(pem);
  const [ca, cert, key] = await Promise.all([
    readPem('ssl_ca_cert', 'certificate', settings.ssl_ca_cert, certificate),
    readPem('ssl_client_cert', 'certificate', settings.ssl_client_cert, certificate),
    readPem('ssl_client_key', 'key without a passphrase', settings.ssl_client_key, (pem) =>
      createPrivateKey({ key: pem, passphrase: '' }),
    ),
  ]);
  try {
    createSecureContext({ cert, key });
  } catch {
    throw new InvalidRequestError('`ssl_client_key` is not the key of `ssl_client_cert`. Give a matching pair.');
  }
  return {
    ca,
    cert,
    key,
    rejectUnauthorized: true,
    // The driver connects by address, so a certificate may name that address or any host that the user named.
    checkServerIdentity(address, presented) {
      const errors = [...settings.host, address].map((name) => checkServerIdentity(name, presented));
      return errors.includes(undefined) ? undefined : errors[0];
    },
  };
}

async function readPem(
  option: string,
  what: string,
  fileOrText: string | undefined,
  check: (pem: string) => unknown,
): Promise<string | undefined> {
  if (fileOrText === undefined) return undefined;
  const isText = fileOrText.includes('-----BEGIN') || fileOrText.length > 1000 || fileOrText.includes('\n');
  try {
    const pem = isText ? fileOrText : await readFile(fileOrText, 'utf8');
    check(pem);
    return pem;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    // A key that has lost its PEM lines is taken for a path. It has no extension, since base64 has no dots.
    const isFileName = !isText && (/\.\w{1,5}$/.test(fileOrText) || existsSync(fileOrText));
    throw new InvalidRequestError(
      `Cannot read a ${what} from ${isFileName ? quoted(fileOrText) : 'what was given'} (${code}). Give \`${option}\` a PEM file.`,
    );
  }
}
