import { chmod, readFile, rm, writeFile } from 'node:fs/promises';
import { build } from 'esbuild';
import peggy from 'peggy';
import { bundleOptions } from '../infra/bundling.ts';

const SYNTAX = 'layers/spark-sql/syntax';
const parser = peggy.generate(await readFile(`${SYNTAX}/grammar.peggy`, 'utf8'), {
  output: 'source',
  format: 'es',
  allowedStartRules: ['Statement', 'Condition', 'Schema'],
  // Without it, nested brackets take exponential time.
  cache: true,
});
await writeFile(`${SYNTAX}/parser.generated.js`, parser);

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
