import { execSync } from 'node:child_process';
import { cp, mkdir, readdir, rename, writeFile } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import { bundled } from '../layers/base/bundled.ts';
import { ConfigurationError, codeOf, MillraceError } from '../layers/base/errors.ts';
import { withTemporaryFolder } from '../layers/base/temporary-folder.ts';
import manifest from '../package.json' with { type: 'json' };
import { makeWritable } from './home.ts';

const ARCHIVE = `${manifest.name}-${manifest.version}.tgz`;

const copy = (from: string, to: string) => cp(from, to, { recursive: true, force: false, errorOnExist: true });
const writeJson = (path: string, value: unknown) =>
  writeFile(path, `${JSON.stringify(value, null, 2)}\n`, { flag: 'wx' });

export async function writeProject(folder: string): Promise<void> {
  const present = await readdir(folder).catch((error) => (codeOf(error) === 'ENOENT' ? [] : undefined));
  if (!present) throw new ConfigurationError(`${folder} is not a folder that can be read. Give a new or empty one.`);
  if (present.length > 0)
    throw new ConfigurationError(`${folder} is not empty, so nothing was written. Give a new or empty folder.`);

  await withTemporaryFolder(async (packed) => {
    await packSelf(packed);
    await makeWritable(folder, 'folder');
    await mkdir(join(folder, 'vendor'));
    await copy(join(packed, ARCHIVE), join(folder, 'vendor', ARCHIVE));
  });
  for (const name of await readdir(bundled('starter'))) await copy(bundled(`starter/${name}`), join(folder, name));
  // npm leaves a .gitignore out of a package.
  await rename(join(folder, 'gitignore'), join(folder, '.gitignore'));
  for (const name of ['templates', 'events', '.vscode']) await copy(bundled(name), join(folder, name));
  await writeJson(join(folder, 'package.json'), {
    name: packageNameOf(folder),
    private: true,
    type: 'module',
    scripts: { start: 'millrace demo' },
    allowScripts: { esbuild: true, oracledb: false },
    dependencies: { ...manifest.peerDependencies, [manifest.name]: `file:vendor/${ARCHIVE}` },
    devDependencies: { 'aws-cdk': manifest.devDependencies['aws-cdk'] },
  });
}

/** The folder's name, as npm takes it. A package cannot have the name of one that it depends on. */
function packageNameOf(folder: string): string {
  const words = basename(resolve(folder))
    .toLowerCase()
    .match(/[a-z0-9]+/g) ?? ['my', 'jobs'];
  const name = words.join('-');
  return [manifest.name, 'aws-cdk', ...Object.keys(manifest.peerDependencies)].includes(name) ? `${name}-jobs` : name;
}

/**
 * Millrace is on no registry, so a project carries the version that wrote it. A copy is packed, as it must not be built
 * again.
 */
async function packSelf(folder: string): Promise<void> {
  const { scripts: _, ...built } = manifest;
  await writeJson(join(folder, 'package.json'), built);
  for (const name of [...manifest.files.filter((name) => !name.startsWith('!')), 'README.md'])
    await copy(bundled(name), join(folder, name));
  try {
    execSync('npm pack --silent', { cwd: folder, stdio: 'pipe' });
  } catch (cause) {
    throw new MillraceError('npm could not pack Millrace for the project. Check that npm is on the PATH.', { cause });
  }
}
