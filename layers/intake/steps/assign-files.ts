import { InputError } from '../../base/errors.ts';
import type { InputFile } from '../../core/ports/inputs.ts';
import type { Run } from '../../core/workflow/run.ts';
import { isFileOf, nameMatch } from '../file-names.ts';
import { folderValues } from '../folders.ts';
import { globMatcher } from '../globs.ts';
import { type IntakeSettings, type Source, type TableSource, withoutIgnored } from '../source.ts';
import type { Input } from '../table-folders.ts';
import { findInputs } from './find-inputs.ts';

/** A file, and the name of the source that it belongs to. */
export interface AssignedFile extends InputFile {
  source: string;
}

/** The files and tables at the run's paths, each with its source: source by source, in the order of their names. */
export async function assignFiles(
  run: Run<IntakeSettings>,
  sources: Source[],
  isSnapshot: boolean,
): Promise<(AssignedFile & Input)[]> {
  checkNamedSources(run.settings, sources);
  const { paths } = run.request;
  const found = await findInputs(run);
  const files = run.request.reprocess ? withinSources(found, sources) : found;

  if (run.request.importing && files.length === 0) throw new InputError(`${paths.join()} holds no files.`);

  const bySource = await sharedOut(sources.map((source) => ({ source, own: filesOf(source, sources, files) })));
  for (const { source, own } of bySource) refuseUnclearNames(source, own, isSnapshot);
  const absent = bySource.filter(({ source, own }) => source.kind === 'table' && own.length === 0);
  const expected = absent
    .map(({ source }) => (globOf(source) ? source.name : `${source.name}.* or ${source.name}/`))
    .join(', ');
  const tops = [...new Set(files.map((file) => file.relativePath.replace(/\/.*/, '/')))];
  const lack = `${paths.join(', ')} lacks ${expected}. It holds ${tops.slice(0, 20).join(', ') || 'no files'}.`;
  if (isSnapshot && absent.length > 0) throw new InputError(lack);
  if (isSnapshot && files.length === 0)
    throw new InputError(`${paths.join(', ')} holds no files, so the tables stay as they are.`);
  if (absent.length === sources.length && files.length > 0) run.stats.warnings.push(lack);

  return bySource.flatMap(({ source, own }) => {
    const isIgnored = (file: Input) =>
      source.kind === 'table' && source.ignores?.(folderValues(file.table ? `${file.name}/` : file.name));
    return withoutIgnored(own, isIgnored).map((file) => ({ ...file, source: source.name }));
  });
}

const globOf = (source: Source) => (source.kind === 'table' ? source.files : undefined);

/** Gives each file of a folder that sources share to the one whose glob it matches. */
async function sharedOut(named: { source: Source; own: Input[] }[]): Promise<typeof named> {
  const matching = named.map(async ({ source, own }) => {
    const glob = globOf(source);
    if (!glob) return { source, own };
    const matches = await globMatcher(glob);
    const below = ({ relativePath }: Input) => relativePath.replace(glob.includes('/') ? /^[^/]*\// : /^.*\//s, '');
    return { source, own: own.filter((file) => matches(below(file))) };
  });
  const bySource = await Promise.all(matching);
  const takers = new Map(named.flatMap(({ source, own }) => (globOf(source) ? own : [])).map((file) => [file, 0]));
  for (const file of bySource.flatMap(({ own }) => own))
    if (takers.has(file)) takers.set(file, (takers.get(file) ?? 0) + 1);

  const [unclear, count] = [...takers].find(([, taken]) => taken !== 1) ?? [];
  if (!unclear) return bySource;
  const globs = named.flatMap(({ source, own }) => (own.includes(unclear) && globOf(source)) || []).join(', ');
  throw new InputError(
    `${unclear.name} must match the files of one source, but matches ${count ? 'several' : 'none'} of ${globs}. ` +
      'To leave it out, move it or start its name with _.',
    { fileId: unclear.id },
  );
}

/** To reprocess only some of a source's files, a user gives a path inside its folder. */
function withinSources(files: Input[], sources: Source[]): Input[] {
  if (sources.some((source) => filesOf(source, sources, files).length > 0)) return files;
  const names = sources
    .flatMap((source) => (source.kind === 'table' ? namesOfTable(source) : source.name))
    .map((name) => name.toLowerCase());
  return files.map((file) => {
    const parts = file.id.split(/[/\\]/);
    const top = parts.findLastIndex((part) => names.includes(part.toLowerCase()));
    return top < 0 ? file : { ...file, relativePath: parts.slice(top).join('/') };
  });
}

function checkNamedSources({ columns = [] }: IntakeSettings, sources: Source[]): void {
  const names = sources.map(({ name }) => name);
  const isKnown = (given: string) => names.some((name) => name.toLowerCase() === given.toLowerCase());
  const unknown = Array.isArray(columns) ? undefined : Object.keys(columns).find((given) => !isKnown(given));
  if (unknown)
    throw new InputError(`The setting columns (--columns) names ${unknown}, but the sources are ${names.join(', ')}.`);
}

const namesOfTable = ({ name, aliases = [] }: TableSource) => [name, ...aliases];

/** A file belongs to the source with the longest name that it is named after: `a_2.csv` to `a_2`, and not to `a`. */
function filesOf(source: Source, sources: Source[], files: Input[]): Input[] {
  if (source.kind !== 'table' || source.imported) return files;
  const allNames = sources.flatMap((other) => (other.kind === 'table' ? namesOfTable(other) : []));
  const namedAfter = (name: string) =>
    files.filter(
      ({ relativePath }) =>
        isFileOf(name, relativePath) &&
        !allNames.some((other) => other.length > name.length && isFileOf(other, relativePath)),
    );
  return (
    namesOfTable(source)
      .map(namedAfter)
      .find((own) => own.length > 0) ?? []
  );
}

/** A dated file beside a snapshot's other files could add to them or replace them. */
function refuseUnclearNames(source: Source, files: Input[], isSnapshot: boolean): void {
  if (source.kind !== 'table' || source.imported) return;
  const isNamed = ({ relativePath }: Input, how: string) =>
    namesOfTable(source).some((name) => nameMatch(name, relativePath) === how);
  const topOf = ({ relativePath }: Input) => relativePath.replace(/\/.*/s, '');
  const isAlone = new Set(files.map(topOf)).size === 1;
  const unclear = files.find(
    (file) => !isNamed(file, 'exact') && !(isNamed(file, 'numbered') && (isAlone || !isSnapshot)),
  );
  if (!unclear) return;
  throw new InputError(
    `${unclear.name} is named after the table ${source.name}, but it is not clear that it belongs to it. ` +
      `To load it, put the table's files in a folder ${source.name}/. ` +
      'To leave it out, move it or start its name with _.',
    { fileId: unclear.id },
  );
}
