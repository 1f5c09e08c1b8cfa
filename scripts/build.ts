import { chmod, rm } from 'node:fs/promises';
import { build } from 'esbuild';
import { bundleOptions } from '../infra/bundling.ts';

await rm('dist', { recursive: true, force: true });
// Split, so that a command loads only what it uses.
await build({
  ...bundleOptions,
  entryPoints: ['cli/millrace.ts'],
  outdir: 'dist',
  splitting: true,
  target: 'node20.19',
});
await chmod('dist/millrace.js', 0o755);
