import { exec } from 'node:child_process';
import { cpSync, existsSync, globSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { bundled } from '../../layers/base/bundled.ts';
import { Sandbox } from '../support/sandbox.ts';
import { makeEdits } from '../support/walk-through.ts';

const PAGES = ['README.md', ...globSync('docs/*.md')].map((path) => ({ path, text: readFileSync(path, 'utf8') }));

/** These need AWS, a broker or a database, or serve until they are stopped. */
const NOT_LOCAL = /--env|--brokers|--oracle|millrace console/;

/** Those of a page's shell blocks and of its text, in their order. */
function commandsIn(text) {
  const code = Array.from(
    text.matchAll(/```sh\n(.*?)```|```.*?```|`(npx millrace [^`]+)`/gs),
    ([, block, inline]) => block ?? inline ?? '',
  );
  const lines = code.flatMap((each) => each.replaceAll('\\\n', ' ').split('\n'));
  return lines.map((line) => line.trim()).filter((line) => /\bmillrace [a-z-]/.test(line) && !NOT_LOCAL.test(line));
}

const withCommands = PAGES.map((page) => ({ ...page, commands: commandsIn(page.text) })).filter(
  ({ commands }) => commands.length > 0,
);

test('the README, the tutorial and the page of each job show commands', () => {
  expect(withCommands.map(({ path }) => path)).toEqual(
    expect.arrayContaining([
      'README.md',
      'docs/tutorial.md',
      ...['mismo', 'curate', 'scd2', 'sbdl', 'regulatory'].map((job) => `docs/${job}.md`),
    ]),
  );
});

test.each(withCommands)('the commands of $path work as written', async ({ commands, text }) => {
  const box = new Sandbox();
  for (const folder of ['events', 'templates']) cpSync(bundled(folder), box.path(folder), { recursive: true });
  makeEdits(text, box.folder);
  for (const command of commands) {
    const [{ runId } = {}] = command.includes('RUN') ? JSON.parse((await box.cli('runs', '--json')).stdout) : [];
    const line = command
      .replace(/(npx )?millrace/, `"${process.execPath}" "${bundled('dist/millrace.js')}"`)
      .replace(/\bRUN\b/, runId);
    const { code, stderr } = await promisify(exec)(line, {
      cwd: box.folder,
      env: { ...process.env, MILLRACE_HOME: box.home },
    }).catch((failed) => failed);
    expect(code, `${command}\n${stderr}`).toBeUndefined();
  }
});

test.each(PAGES)('the links of $path lead somewhere', ({ path, text }) => {
  const anchorsOf = (file) =>
    Array.from(readFileSync(file, 'utf8').matchAll(/^#+ (.*)/gm), ([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const links = Array.from(text.replace(/```.*?```|`[^`]*`/gs, '').matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g));
  const broken = links.filter(([, page, anchor]) => {
    const file = page ? join(dirname(path), page) : path;
    return !existsSync(file) || (anchor && !anchorsOf(file).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});
