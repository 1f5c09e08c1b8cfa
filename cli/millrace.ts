#!/usr/bin/env node
// The program is imported only after the version check, because an older Node could not parse it.
import module from 'node:module';

const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);

if (major < 20 || (major === 20 && minor < 19)) {
  console.error(
    `error: Millrace needs Node 20.19 or newer, and this is ${process.versions.node}. Install a newer one.`,
  );
  process.exitCode = 2;
} else {
  // Node has a compile cache from 22.8 on.
  if ('enableCompileCache' in module && typeof module.enableCompileCache === 'function') module.enableCompileCache();
  void import('./main.ts');
}
