import pMap from 'p-map';
import { blaming } from '../../base/file-fault.ts';
import { isIgnored } from '../../core/ports/inputs.ts';
import { SMALL_OBJECTS } from '../../core/ports/object-store.ts';
import type { Run } from '../../core/workflow/run.ts';
import { gatherTables, type Input, partOfTable, tableFinder } from '../table-folders.ts';

/** The files and tables at the run's paths, each once and in the order of their names. */
export async function findInputs(run: Run): Promise<Input[]> {
  const { inputs, stats } = run;
  const { paths, root } = run.request;
  const found = await pMap(paths, async (path) => gatherTables(await inputs.find(path)), SMALL_OBJECTS);
  for (const [n, path] of paths.entries()) {
    if (found[n]?.length === 0) stats.warnings.push(`There is no file to load at ${path}.`);
  }

  const placed = (await withWholeTables(run, found.flat())).map((input) => {
    const relativePath = root && input.id.slice(root.length);
    // No drop lies in an ignored folder. Such a file was asked for by its path, and has its place below that.
    return relativePath && !isIgnored(relativePath) ? { ...input, relativePath } : input;
  });
  return [...new Map(placed.map((input) => [input.id, input])).values()].sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** A table's files are dropped one by one, and each stands for the table. A user who gives one is told so. */
async function withWholeTables({ inputs, request: { root } }: Run, found: Input[]): Promise<Input[]> {
  const tableAround = tableFinder(inputs);
  const folders = new Set<string>();
  async function unlessInTable(input: Input): Promise<Input[]> {
    const table = input.table ? undefined : await tableAround(input);
    if (!table) return [input];
    if (!root || !table.folder.startsWith(root)) return blaming(input, () => Promise.reject(partOfTable(table)));
    folders.add(table.folder);
    return [];
  }
  const others = await pMap(found, unlessInTable, SMALL_OBJECTS);
  const tables = await pMap(folders, async (folder) => gatherTables(await inputs.find(folder)), SMALL_OBJECTS);
  return [...others, ...tables].flat();
}
