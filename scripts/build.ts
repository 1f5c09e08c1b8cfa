import { execFileSync } from 'node:child_process';
import { chmod, mkdir, mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { build } from 'esbuild';
import peggy from 'peggy';
import { bundleOptions } from '../infra/bundling.ts';

/** Every npm script builds first, and must not disturb tests that are running beside it. */
async function update(path: string, text: string): Promise<void> {
  if ((await readFile(path, 'utf8').catch(() => undefined)) !== text) await writeFile(path, text);
}

const SYNTAX = 'layers/spark-sql/syntax';
const grammars = ['grammar.peggy', 'pipelines.peggy'].map(async (source) => ({
  source,
  text: await readFile(`${SYNTAX}/${source}`, 'utf8'),
}));
const parser = peggy.generate(await Promise.all(grammars), {
  output: 'source',
  format: 'es',
  allowedStartRules: ['Statement', 'Condition', 'Schema', 'PipelineQuery', 'PipelineStatement'],
  // Without it, nested brackets take exponential time.
  cache: true,
});
await update(`${SYNTAX}/parser.generated.js`, parser);

// minifySyntax puts constants in their places, which the scanners' loops would otherwise load for every byte.
const shared = { ...bundleOptions, outdir: 'dist', target: 'node20.19', minifySyntax: true, write: false } as const;
const builds = await Promise.all([
  // A part that is imported with `import()` becomes a chunk, which is parsed only when a command asks for it.
  build({
    ...shared,
    entryPoints: ['cli/millrace.ts'],
    splitting: true,
    external: [...shared.external, '@aws-sdk/*', 'oracledb'],
  }),
  build({ ...shared, entryPoints: { transcriber: 'layers/intake/transcript/write-transcript.ts' } }),
  // The construct must use the app's own copy of the CDK.
  build({ ...shared, entryPoints: ['infra/index.ts'], packages: 'external', alias: {} }),
]);
const outputFiles = [
  ...builds.flatMap((built) => built.outputFiles),
  { path: 'dist/index.d.ts', text: await typesOf('infra/index.ts') },
];
await mkdir('dist', { recursive: true });
for (const { path, text } of outputFiles) await update(path, text);
const kept = outputFiles.map(({ path }) => basename(path));
for (const name of await readdir('dist')) if (!kept.includes(name)) await rm(join('dist', name), { recursive: true });

await chmod('dist/millrace.js', 0o755);

/** Those of one file alone, so that no type of the inside becomes a promise. */
async function typesOf(source: string): Promise<string> {
  const folder = await mkdtemp(join(tmpdir(), 'millrace-types-'));
  const flags = ['--ignoreConfig', '--declaration', '--emitDeclarationOnly', '--noCheck', '--noResolve'];
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', source, ...flags, '--outDir', folder], {
    stdio: 'inherit',
  });
  return readFile(join(folder, 'index.d.ts'), 'utf8').finally(() => rm(folder, { recursive: true }));
}
