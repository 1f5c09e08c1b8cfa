import { readdir, stat } from 'node:fs/promises';
import { basename, dirname, extname, join, posix, resolve } from 'node:path';
import * as z from 'zod';
import { ConfigurationError, messageOf } from '../../base/errors.ts';
import { parseSettings } from '../../base/parse-settings.ts';
import { withCommas } from '../../base/plurals.ts';
import { globMatcher, splitGlob } from '../../intake/globs.ts';
import { readTextFile, unusablePath } from '../../intake/text/read-text.ts';
import type { Findings } from '../findings.ts';

const MAX_FILES = 10_000;
const MAX_SQL_CHARACTERS = 32 * 2 ** 20;
const SPEC_NAMES = ['spark-pipeline.yml', 'spark-pipeline.yaml'];

const Scalar = z.union([z.string(), z.number(), z.boolean()]).transform(String);
const Spec = z.strictObject({
  name: z.string().min(1),
  // Spark keeps its checkpoints there. Ours are in the ledger.
  storage: z.string().optional(),
  catalog: z.string().optional(),
  database: z.string().optional(),
  schema: z.string().optional(),
  configuration: z.record(z.string(), Scalar).nullish(),
  libraries: z.array(z.strictObject({ glob: z.strictObject({ include: z.string() }) })).min(1),
});

/** A pipeline's files, and what its spec says. */
export interface Project {
  name: string;
  /** The spec, as messages name it. */
  specFile?: string;
  catalog?: string;
  schema?: string;
  configuration: Record<string, string>;
  files: { name: string; text: string }[];
}

/** `path` is a spec, a folder that has one, a SQL file, or a folder of them. */
export async function readProject(path: string, findings: Findings): Promise<Project> {
  const found = await stat(path).catch((error) => Promise.reject(unusablePath(path, error)));
  const whole = resolve(path);
  if (!found.isDirectory()) {
    if (/\.ya?ml$/i.test(path)) return readSpec(whole, findings);
    if (!/\.(sql|py|ipynb)$/i.test(path))
      throw new ConfigurationError(`${path} is no pipeline. Give a spark-pipeline.yml, a .sql file or a folder.`);
    const files = await readLibraries(dirname(whole), [basename(whole)], '', findings);
    return { name: basename(whole, extname(whole)), configuration: {}, files };
  }
  const specs = (await readdir(whole)).filter((name) => SPEC_NAMES.includes(name));
  if (specs.length > 1) throw new ConfigurationError(`${path} has both ${specs.join(' and ')}. Give one of them.`);
  if (specs[0]) return readSpec(join(whole, specs[0]), findings);
  const files = await readLibraries(whole, await filesBelow(whole), basename(whole), findings);
  return { name: basename(whole), configuration: {}, files };
}

async function readSpec(path: string, findings: Findings): Promise<Project> {
  const [{ default: yaml }, text] = await Promise.all([import('yaml'), readTextFile(path)]);
  const folder = dirname(path);
  const specFile = `${basename(folder)}/${basename(path)}`;
  // Values stay as they were typed, so that a parameter such as 007 or 1.10 keeps its digits.
  const written = await Promise.resolve(text)
    .then((given) => yaml.parse(given, { schema: 'failsafe' }))
    .catch((cause) => {
      throw new ConfigurationError(`${specFile} is not valid YAML: ${messageOf(cause).split('\n')[0]}`, { cause });
    });
  const spec = await parseSettings(
    Spec,
    { ...written, configuration: written?.configuration || {} },
    (key) => `${specFile}, ${key}`,
  );

  const libraries = new Set<string>();
  for (const { include } of spec.libraries.map(({ glob }) => glob)) {
    const matched = await filesMatching(folder, posix.normalize(include));
    const line = text.slice(0, Math.max(text.indexOf(include), 0)).split('\n').length;
    if (matched.length === 0) findings.refuse({ file: specFile, line }, `No file matches the library ${include}`);
    for (const file of matched) libraries.add(file);
  }
  const files = await readLibraries(folder, [...libraries].sort(), basename(folder), findings);
  const { name, catalog, database, schema = database, configuration } = spec;
  return { name, specFile, catalog, schema, configuration: configuration ?? {}, files };
}

async function filesMatching(folder: string, include: string): Promise<string[]> {
  const { base, pattern } = splitGlob(include);
  const found = await stat(resolve(folder, base)).catch(() => undefined);
  if (!found?.isDirectory()) return found && !pattern ? [base] : [];
  const matches = pattern ? await globMatcher(pattern) : () => true;
  return (await filesBelow(resolve(folder, base))).filter(matches).map((file) => posix.join(base, file));
}

/**
 * By their paths below the folder, sorted. Hidden folders, such as a home or a virtual environment, are passed over.
 */
async function filesBelow(folder: string): Promise<string[]> {
  const files: string[] = [];
  const folders = [''];
  for (const below of folders) {
    for (const entry of await readdir(join(folder, below), { withFileTypes: true })) {
      if (/^(\.|node_modules$|__pycache__$|__MACOSX$)/.test(entry.name)) continue;
      const path = posix.join(below, entry.name);
      const isFolder = (entry.isSymbolicLink() ? await stat(join(folder, path)) : entry).isDirectory();
      if (isFolder) folders.push(path);
      else if (/\.(sql|py|ipynb)$/i.test(path)) files.push(path);
    }
    if (files.length > MAX_FILES)
      throw new ConfigurationError(
        `${folder} has over ${withCommas(MAX_FILES)} files of code, which is the limit for a pipeline.`,
      );
  }
  return files.sort();
}

async function readLibraries(folder: string, paths: string[], shownFolder: string, findings: Findings) {
  if (paths.length === 0 && findings.refused.length === 0) throw new ConfigurationError(`${folder} has no .sql files.`);
  const files: Project['files'] = [];
  let characters = 0;
  for (const path of paths) {
    const name = posix.join(shownFolder, path);
    if (!/\.sql$/i.test(path)) {
      const advice = /\.ipynb$/i.test(path)
        ? 'Export a SQL notebook as source, which gives a .sql file'
        : 'Write its datasets in SQL';
      findings.refuse({ file: name, line: 1 }, `Only SQL files are supported, and no Python. ${advice}`);
      continue;
    }
    const text = await readTextFile(resolve(folder, path));
    characters += text.length;
    if (characters > MAX_SQL_CHARACTERS)
      throw new ConfigurationError(`${folder} has over 32 MiB of SQL, which is the limit for a pipeline.`);
    files.push({ name, text });
  }
  return files;
}
