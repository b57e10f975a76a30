import { globSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';

/** From the top down. A file may import from its own layer and from those below. */
const LAYERS = [
  ['cdk', 'functions'],
  ['lib/cli', 'lib/api', 'lib/index.ts'],
  ['lib/runners'],
  ['lib/export', 'lib/import', 'lib/compare'],
  ['lib/scan', 'lib/job', 'lib/cassandra', 'lib/formats', 'lib/storage', 'lib/types', 'lib/ring', 'lib/filter'],
];
/** `node:net` is there for `isIP`, and `node:crypto` for MD5. */
const WITHOUT_IO = ['apache-arrow', 'fastest-levenshtein', 'node:buffer', 'node:crypto', 'node:net', 'node:util'];

const SOURCES = globSync('{lib,cdk,functions}/**/*.ts');
const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const layerOf = (file) => LAYERS.findIndex((folders) => folders.some((folder) => file.startsWith(folder)));
const isOurs = (name) => name.endsWith('.ts');

function importsOf(file, { types }) {
  const found = readFileSync(file, 'utf8').matchAll(
    /^(?:import|export) (type )?[^;]*?from '([^']+)'|import\('([^']+)'\)/gm,
  );
  return [...found]
    .filter(([, isType]) => types || !isType)
    .map(([, , eager, lazy]) => eager ?? lazy)
    .map((name) => (name.startsWith('.') ? join(dirname(file), name) : name));
}

/** The packages that some files load, directly or through other files. */
function packagesBehind(files) {
  const reached = new Set(files);
  for (const file of reached) if (isOurs(file)) for (const name of importsOf(file, { types: false })) reached.add(name);
  const packages = [...reached].filter((name) => !isOurs(name)).map((name) => /^(@[^/]+\/)?[^/]+/.exec(name)[0]);
  return [...new Set(packages)].sort();
}

it('imports point one way', () => {
  expect(SOURCES.filter((file) => layerOf(file) < 0)).toEqual([]);
  const upward = SOURCES.flatMap((file) =>
    importsOf(file, { types: true })
      .filter((name) => isOurs(name) && layerOf(name) < layerOf(file))
      .map((name) => `${file} imports ${name}`),
  );
  expect(upward).toEqual([]);
});

it('types, ring and filter load nothing that does I/O', () => {
  expect(packagesBehind(globSync('lib/{types,ring,filter}/*.ts'))).toEqual(WITHOUT_IO);
});

it('the dependencies are just what the library and the command load', () => {
  const loaded = packagesBehind(['lib/index.ts', 'lib/cli/main.ts', 'lib/runners/local/thread.ts']);
  expect(loaded.filter((name) => !name.startsWith('node:'))).toEqual(Object.keys(manifest.dependencies));
});

it('the construct needs only those and its peers', () => {
  const declared = { ...manifest.dependencies, ...manifest.peerDependencies };
  expect(packagesBehind(['cdk/index.ts']).filter((name) => !name.startsWith('node:') && !declared[name])).toEqual([]);
});
