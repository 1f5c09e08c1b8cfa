import { spawnSync } from 'node:child_process';
import { globSync, readFileSync } from 'node:fs';
import { posix, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { Sandbox } from '../support/sandbox.ts';

test.each([
  ['layers/core/a.ts', '../../functions/mismo/job.ts', false],
  ['functions/mismo/a.ts', '../regulatory/job.ts', false],
  ['functions/mismo/a.ts', '../catalog.ts', false],
  ['functions/mismo/a.ts', '../../cli/home.ts', false],
  ['functions/scd2/metadata/a.ts', '../../mismo/job.ts', false],
  ['functions/scd2/metadata/a.ts', '../settings.ts', true],
  ['cli/a.ts', '../infra/app.ts', false],
  ['functions/mismo/a.ts', '../../layers/sql/index.ts', true],
  ['infra/a.ts', '../functions/catalog.ts', true],
])('the linter decides whether %s may import %s: %s', (file, target, isAllowed) => {
  const box = new Sandbox();
  box.writeAll('.', { 'biome.json': readFileSync('biome.json'), [file]: `export { x } from '${target}';\n` });
  const biome = resolve('node_modules/@biomejs/biome/bin/biome');
  const { stdout, stderr } = spawnSync(process.execPath, [biome, 'lint', '--vcs-enabled=false', file], {
    cwd: box.folder,
    encoding: 'utf8',
  });
  expect((stdout + stderr).includes('noRestrictedImports'), stdout + stderr).toBe(!isAllowed);
});

/** A folder of layers/ may import those of a later tier. Those of one tier stand side by side. */
const TIERS = [
  ['compare'],
  ['config'],
  ['job'],
  ['pipelines'],
  ['outputs'],
  ['options'],
  ['adapters'],
  ['inference'],
  ['queries'],
  ['checks'],
  ['intake', 'spark-sql'],
  ['core'],
  ['delta'],
  ['duckdb'],
  ['sql'],
  ['base'],
];

/** What a job may import: the job interface, the SQL builder, and helpers for its settings and for text in SQL. */
const OPEN_TO_JOBS = [
  /^layers\/job\/(index|steps|events)\.ts/,
  /^layers\/(sql\/index\.ts|options\/index\.ts|base\/plurals\.ts|intake\/values\/)/,
  /^layers\/spark-sql\/translate\.ts/,
];

function mayImport(file, target) {
  const isJob = /^functions\/(?!platform\/)\w+\//.test(file);
  if (file.startsWith('functions/'))
    return !isJob || target.startsWith('functions/') || OPEN_TO_JOBS.some((open) => open.test(target));
  const [, own, ownAdapter] = file.split('/');
  const [, other, otherAdapter] = target.split('/');
  if (own === other) return own !== 'adapters' || ownAdapter === otherAdapter;
  const tierOf = (folder) => TIERS.findIndex((tier) => tier.includes(folder));
  return tierOf(own) >= 0 && tierOf(own) < tierOf(other);
}

/** Types and dynamic imports included. */
function importsOf(file, text) {
  const found = text.matchAll(/(?:from |import |import\()'(\.[^']+)'/g);
  return Array.from(found, ([, path]) => posix.join(posix.dirname(file), path));
}

test.each([
  ['layers/core/a.ts', "import type { A } from '../intake/a.ts';", false],
  ['layers/spark-sql/a.ts', "export { a } from '../intake/a.ts';", false],
  ['layers/adapters/kafka/a.ts', "await import('../aws/a.ts');", false],
  ['layers/new/a.ts', "import '../base/a.ts';", false],
  ['functions/mismo/a.ts', "import { Ledger } from '../../layers/core/state/ledger.ts';", false],
  ['layers/adapters/aws/athena/a.ts', "import { a } from '../a.ts';", true],
  ['layers/config/a.ts', "import { a } from '../adapters/aws/a.ts';", true],
])('the rule of the layers decides whether %s may say %s: %s', (file, text, isAllowed) => {
  expect(importsOf(file, text).map((target) => mayImport(file, target))).toEqual([isAllowed]);
});

test('imports go down the layers, and no adapter imports another', () => {
  const files = globSync('{layers,functions}/**/*.ts').map((file) => file.replaceAll('\\', '/'));
  const imports = files.flatMap((file) => importsOf(file, readFileSync(file, 'utf8')).map((target) => [file, target]));
  expect(imports.length).toBeGreaterThan(500);
  expect(imports.filter(([file, target]) => !mayImport(file, target))).toEqual([]);
});
