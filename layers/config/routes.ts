import { isIgnored, tableOfLogFile } from '../core/ports/inputs.ts';
import { isFileOf } from '../intake/file-names.ts';
import type { DropRule } from '../job/definition.ts';

/** Which job a folder of the drop bucket belongs to. */
export interface Route {
  job: string;
  target: string;
  folder: string;
  rule: DropRule;
}

export interface TriggerDeployment {
  routes: Route[];
}

/** A Delta table's new rows count from the moment at which their commit is in its log. */
const tableOfCommit = (below: string) => (/\/\d{20}\.json$/.test(below) ? tableOfLogFile(below) : undefined);

/** Whether an object is the file at a path, or is input in the folder there. */
function isNewsAt(path: string, key: string): boolean {
  const folder = path.replace(/\/?$/, '/');
  const below = key.slice(folder.length);
  if (!key.startsWith(folder) || key.endsWith('/')) return key === path;
  return !isIgnored(below) || tableOfCommit(below) !== undefined;
}

/** The path that a new object asks a route to load, if any. */
export function pathToLoad({ folder, rule }: Route, key: string): string | undefined {
  if (rule.startsOn === 'files at') return rule.paths.some((path) => isNewsAt(path, key)) ? folder : undefined;
  if (!key.startsWith(folder) || key.endsWith('/')) return undefined;
  const below = key.slice(folder.length);
  if (rule.startsOn === 'any file') return isIgnored(below) ? undefined : folder;
  if (rule.startsOn === 'each file') {
    const isWanted = rule.tables?.some((table) => isFileOf(table, below)) ?? true;
    const table = tableOfCommit(below);
    if (isWanted && table) return folder + table;
    return isWanted && !isIgnored(below) ? key : undefined;
  }

  const folders = below.split('/');
  if (folders.pop() !== '_SUCCESS' || isIgnored(folders.join('/'))) return undefined;
  // Spark leaves a marker in each table's folder. Those do not mean that the other tables are there.
  const isTables = (name: string) => rule.tableFolders.some((table) => table.toLowerCase() === name.toLowerCase());
  return folders.some(isTables) ? undefined : key.slice(0, -'_SUCCESS'.length);
}

/**
 * The folders whose files no run reads again unasked. A job that makes a table from all files of its folder would
 * silently lose the rows of any that expired.
 */
export function foldersReadOnce(routes: Route[]): string[] {
  const readWhole = routes.flatMap(({ folder, rule }) =>
    rule.startsOn === 'files at' ? rule.paths : rule.startsOn === 'any file' ? folder : [],
  );
  const once = routes.filter(({ rule }) => rule.startsOn === 'each file' || rule.startsOn === '_SUCCESS');
  const overlaps = (folder: string) => readWhole.some((path) => path.startsWith(folder) || folder.startsWith(path));
  return [...new Set(once.map(({ folder }) => folder))].filter((folder) => !overlaps(folder));
}
