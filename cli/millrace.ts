#!/usr/bin/env node
// The rest is imported only when it is needed: an older Node could not parse it, and it takes most of the start-up
// time.
import { readFileSync } from 'node:fs';

const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);

if (major < 20 || (major === 20 && minor < 19)) {
  console.error(
    `error: Millrace needs Node 20.19 or newer, and this is ${process.versions.node}. Install a newer one.`,
  );
  process.exitCode = 2;
} else if (process.argv.slice(2).join() === '--help') {
  // The build has kept what `millrace help` prints.
  console.log(readFileSync(new URL('help.txt', import.meta.url), 'utf8').trimEnd());
} else {
  void import('./start-program.ts');
}
