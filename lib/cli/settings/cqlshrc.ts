// Reads the settings of cqlsh that say how to connect.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { InvalidRequestError } from '../../base/errors.ts';
import { quoted } from '../../base/names.ts';
import { fromHome, readSettingsFile } from './files.ts';

type Section = ReadonlyMap<string, string>;

const NOTHING: Section = new Map();
const YES = /^(1|yes|true|on)$/i;

/** As Python reads it: a comment has a line of its own, so a password may hold "#" and ";". */
function readIni(path: string): (section: string) => Section {
  const sections = new Map<string, Map<string, string>>();
  let section = new Map<string, string>();
  for (const line of readSettingsFile(path).split('\n')) {
    const name = /^\s*\[(.+)\]/.exec(line)?.[1];
    const [, key, value] = /^\s*([^#;\s=:][^=:]*?)\s*[=:]\s*(.*?)\s*$/s.exec(line) ?? [];
    if (name !== undefined) {
      section = sections.get(name) ?? new Map();
      sections.set(name, section);
    } else if (key !== undefined) {
      section.set(key.toLowerCase(), value);
    }
  }
  return (name) => sections.get(name) ?? NOTHING;
}

/** `wantsTls` is whether a flag or a variable turns TLS on or off, as cqlsh's own --ssl does. */
export function readCqlshrc(
  path: string,
  wantsTls?: unknown,
): { settings: Record<string, unknown>; warnings: string[] } {
  const ini = readIni(path);
  const connection = ini('connection');
  const ssl = ini('ssl');
  const host = connection.get('hostname');
  const port = connection.get('port');
  const usesTls = wantsTls ?? (YES.test(connection.get('ssl') ?? '') || undefined);
  const files = {
    ssl_ca_cert: ini('certfiles').get(host?.toLowerCase() ?? '') ?? ssl.get('certfile'),
    ssl_client_cert: ssl.get('usercert'),
    ssl_client_key: ssl.get('userkey'),
  };
  const tls = usesTls ? Object.entries(files).map(([name, file]) => [name, file && fromHome(file)]) : [];
  const skipsChecks = usesTls && ssl.has('validate') && !YES.test(ssl.get('validate') ?? '');
  return {
    settings: {
      host,
      port: port && /^\d+$/.test(port) ? Number(port) : port,
      ssl_enabled: usesTls,
      ...Object.fromEntries(tls),
      ...loginOf(path, ini),
    },
    warnings: skipsChecks
      ? [`${path} turns off \`validate\`, and ringferry always checks the server's certificate.`]
      : [],
  };
}

function loginOf(path: string, ini: (section: string) => Section): Record<string, unknown> {
  const provider = ini('auth_provider');
  const name = provider.get('classname') ?? 'PlainTextAuthProvider';
  if (name === 'SigV4AuthProvider') return { sigv4: true };
  if (name !== 'PlainTextAuthProvider')
    throw new InvalidRequestError(`${path} logs in with ${quoted(name)}. For that, give the library an authProvider.`);
  const named = ini('authentication').get('credentials');
  const file = named === undefined ? join(dirname(path), 'credentials') : fromHome(named);
  const stored = named !== undefined || existsSync(file) ? readIni(file)(name) : NOTHING;
  const places = [ini('authentication'), stored, provider];
  const username = places.map((place) => place.get('username')).find(Boolean);
  const own = places.filter((place) => (place.get('username') ?? username) === username);
  return { username, password: username && own.map((place) => place.get('password')).find(Boolean) };
}
