import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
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
  ['functions/mismo/a.ts', '../../layers/sql/sql.ts', true],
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
