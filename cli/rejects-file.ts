import { existsSync } from 'node:fs';
import { realpath, stat } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { localInputs } from '../layers/adapters/local/local-inputs.ts';
import { bundled } from '../layers/base/bundled.ts';
import { ConfigurationError } from '../layers/base/errors.ts';
import { isIgnored } from '../layers/core/ports/inputs.ts';
import { isFileOf } from '../layers/intake/file-names.ts';
import { settingsFilesRead } from '../layers/intake/text/read-text.ts';
import type { DropRule } from '../layers/job/definition.ts';
import { isS3Url } from './backends/backend.ts';
import { type GlobalFlags, homeOf, makeWritable, TEMPLATES } from './home.ts';
import { printNotice } from './terminal/print.ts';

interface Surrounding {
  /** Those that the job is to read. */
  paths: string[];
  /** Tells which of the files at those paths it reads. */
  rule: DropRule;
  flags: GlobalFlags;
}

/** The files in which a home keeps its tables and its state. */
const HOME_FILES = [
  /^(format\.json|warehouse\.duckdb(\.wal)?)$/,
  /^tables\/([^/]+\/[^/]+\/|_migrated$)/,
  /^(dry-runs\/)?(runs|rejects|undo|work)\/[^/]+\/\d{8}-\d{6}-[\da-f]{7}/,
  /^((ledger|turns|open|schemas)\/.+|owners)\/[^/]+\.json$/,
];

/**
 * Refuses a `--rejects` file that would replace an input, a template, a settings file or a part of the home, by
 * whatever path or link it is reached. Call it once the settings have been read.
 */
export async function checkRejectsFile(file: string, { paths: given, rule, flags }: Surrounding): Promise<void> {
  const named = rule.startsOn === 'files at' ? rule.paths.filter(existsSync) : [];
  const paths = [...given.filter((path) => !isS3Url(path)), ...named];
  const existing = await stat(file).catch(() => undefined);
  if (existing?.isDirectory()) throw new ConfigurationError(`--rejects needs a file's name, and ${file} is a folder.`);
  const refuse = (what: string) => new ConfigurationError(`--rejects would overwrite ${what}. Give another file.`);
  const home = homeOf(flags);
  const inHome = await pathBelow(home, file);
  if (inHome && HOME_FILES.some((pattern) => pattern.test(inHome))) throw refuse(`${file}, which is part of the home`);

  if (existing?.isFile()) {
    for (const input of await filesRead(paths, rule, home))
      if (await isSameFile(input, file)) throw refuse(`the input ${input}`);
    for (const path of settingsFilesRead)
      if (await isSameFile(path, file)) throw refuse(`the template or settings file ${path}`);
    for (const folder of [TEMPLATES, bundled(TEMPLATES)])
      if (await pathBelow(folder, file)) throw refuse(`the template or settings file ${file}`);
  }
  await makeWritable(dirname(resolve(file)), '--rejects');

  for (const path of paths) {
    const below = await pathBelow(path, file);
    if (below && !inHome && !isIgnored(below) && isRead(rule, below))
      printNotice(`warning: The next run on ${path} will take ${file} for input. Keep rejects in another folder.`);
  }
}

async function filesRead(paths: string[], rule: DropRule, home: string): Promise<string[]> {
  const found = await Promise.all(paths.map((path) => localInputs([home]).find(path)));
  const read = found.flat().filter(({ name, relativePath }) => paths.includes(name) || isRead(rule, relativePath));
  return read.map(({ name }) => name);
}

function isRead(rule: DropRule, relativePath: string): boolean {
  const tables = 'tableFolders' in rule ? rule.tableFolders : 'tables' in rule ? rule.tables : undefined;
  return tables?.some((table) => isFileOf(table, relativePath)) ?? true;
}

async function isSameFile(a: string, b: string): Promise<boolean> {
  const [first, second] = await Promise.all([a, b].map((path) => stat(path, { bigint: true })));
  return first?.dev === second?.dev && first?.ino === second?.ino;
}

/** A file's path below a folder, with links followed; undefined if it lies elsewhere. Neither need exist. */
async function pathBelow(folder: string, file: string): Promise<string | undefined> {
  const below = relative(await realPathOf(folder), await realPathOf(file));
  return below.split(sep)[0] === '..' || isAbsolute(below) ? undefined : below.replaceAll(sep, '/');
}

function realPathOf(path: string): Promise<string> {
  const parent = dirname(resolve(path));
  return realpath(path).catch(async () =>
    parent === resolve(path) ? parent : join(await realPathOf(parent), basename(path)),
  );
}
