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

/** The path that a new object asks a route to load, if any. */
export function pathToLoad({ folder, rule }: Route, key: string): string | undefined {
  if (!key.startsWith(folder) || key.endsWith('/')) return undefined;
  const below = key.slice(folder.length);
  if (rule.startsOn === 'any file') return isIgnored(below) ? undefined : folder;
  if (rule.startsOn === 'each file') {
    const isWanted = rule.tables?.some((table) => isFileOf(table, below)) ?? true;
    // A Delta table's new rows count from the moment at which their commit is in its log.
    const table = /\/\d{20}\.json$/.test(below) ? tableOfLogFile(below) : undefined;
    if (isWanted && table) return folder + table;
    return isWanted && !isIgnored(below) ? key : undefined;
  }

  const folders = below.split('/');
  if (folders.pop() !== '_SUCCESS' || isIgnored(folders.join('/'))) return undefined;
  // Spark leaves a marker in each table's folder. Those do not mean that the other tables are there.
  const isTables = (name: string) => rule.tableFolders.some((table) => table.toLowerCase() === name.toLowerCase());
  return folders.some(isTables) ? undefined : key.slice(0, -'_SUCCESS'.length);
}
