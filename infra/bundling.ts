import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { type BuildOptions, buildSync } from 'esbuild';
import { DEPLOYMENT_FILE } from '../layers/adapters/aws/deployment.ts';
import { bundled } from '../layers/base/bundled.ts';

/** How the command line and the functions are bundled. */
export const bundleOptions = {
  bundle: true,
  platform: 'node',
  format: 'esm',
  // DuckDB's native binding cannot be bundled. On AWS it comes from the layer.
  // tinypool starts its threads from its own files, and no function uses it.
  external: ['@duckdb/node-bindings', 'tinypool'],
  // This build of it holds its WebAssembly, which the other reads from a file beside itself.
  alias: { '@platformatic/wasm-utils': '@platformatic/wasm-utils/bundled' },
  // CommonJS dependencies call `require`, which ES modules do not have.
  banner: {
    js: "import { createRequire as bundleRequire } from 'node:module'; const require = bundleRequire(import.meta.url);",
  },
  logLevel: 'warning',
} satisfies BuildOptions;

/** A job's handler is the same for every job, so it is not kept as a file. */
export function entryOf(name: string): BuildOptions {
  const own = bundled(`functions/platform/${name}/handler.ts`);
  if (existsSync(own)) return { entryPoints: [own] };
  const contents = `
  import { jobHandler } from './layers/adapters/aws/job-handler.ts';
  import { ${name} } from './functions/${name}/job.ts';
  export const handler = jobHandler(${name});`;
  return { stdin: { contents, resolveDir: bundled('.') } };
}

/** It awaits at its top level and has cyclic imports, and so never loads from inside a single bundle. */
const XML_LIBRARY = 'libxml2-wasm';

/** Writes the code of a job or of a platform function into the folder, with what `readDeployment` will give it. */
export function bundleFunction(name: string, deployment: unknown, folder: string): void {
  buildSync({
    ...bundleOptions,
    ...entryOf(name),
    // The alias is looked for from here, wherever the app is run.
    absWorkingDir: bundled('.'),
    outfile: resolve(folder, 'handler.mjs'),
    target: 'node24',
    external: [...bundleOptions.external, XML_LIBRARY],
    // The SDK's ES modules can be shaken down to the commands that are used.
    mainFields: ['module', 'main'],
    minifyWhitespace: true,
    minifySyntax: true,
  });
  if (readFileSync(resolve(folder, 'handler.mjs'), 'utf8').includes(XML_LIBRARY)) {
    const library = dirname(dirname(createRequire(bundled('package.json')).resolve(XML_LIBRARY)));
    const filter = (path: string) => !/\.(map|d\.mts|md)$/.test(path);
    cpSync(library, join(folder, 'node_modules', XML_LIBRARY), { recursive: true, filter });
  }
  writeFileSync(join(folder, DEPLOYMENT_FILE), JSON.stringify(deployment));
}
