import { globSync, readFileSync, writeFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { Script } from 'node:vm';
import { expect, test } from 'vitest';
import { CodeCache } from '../../cli/code-cache.ts';
import { Sandbox } from '../support/sandbox.ts';

const TEXT = '(function () { return 6 * 7; })()';

function filledCache() {
  const box = new Sandbox();
  const url = pathToFileURL(box.path('program.js'));
  new CodeCache(url).keep('mismo', new Script(TEXT));
  return { url, file: globSync(box.path('cache/*'))[0] };
}

test('the bytecode that one command has kept serves the next, and is stored again only for a new command', () => {
  const { url, file } = filledCache();
  const script = new Script(TEXT, { cachedData: new CodeCache(url).bytecode });
  expect([script.cachedDataRejected, script.runInThisContext()]).toEqual([false, 42]);

  for (const command of ['mismo', 'scd2', 'mismo']) new CodeCache(url).keep(command, script);
  expect(readFileSync(file, 'latin1')).toMatch(/^\d+ mismo scd2\n/);
});

test('damaged bytecode is not used, and is replaced', () => {
  const { url, file } = filledCache();
  const damaged = readFileSync(file);
  damaged[damaged.length - 9] ^= 1;
  writeFileSync(file, damaged);
  const cache = new CodeCache(url);
  expect(cache.bytecode).toBeUndefined();
  cache.keep('mismo', new Script(TEXT));
  expect(new CodeCache(url).bytecode).toBeDefined();
});

test('a cache that cannot be written is done without', () => {
  const box = new Sandbox();
  writeFileSync(box.path('cache'), 'a file in the place of the folder');
  const url = pathToFileURL(box.path('program.js'));
  new CodeCache(url).keep('mismo', new Script(TEXT));
  expect(new CodeCache(url).bytecode).toBeUndefined();
});
