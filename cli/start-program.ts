// Runs the bundle of main.ts, which the build has put beside this file.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Script } from 'node:vm';
import { CodeCache } from './code-cache.ts';

/** The build fills it in. It changes with the bundle's content. */
declare const PROGRAM_FILE: string;

const url = new URL(PROGRAM_FILE, import.meta.url);
const cache = new CodeCache(url);
const script = new Script(readFileSync(url, 'utf8'), { filename: url.href, cachedData: cache.bytecode });
const { finished }: typeof import('./main.ts') = script.runInThisContext()(createRequire(url), url.href);

void finished.then((command) => {
  if (command && !process.exitCode) cache.keep(command, script);
});
