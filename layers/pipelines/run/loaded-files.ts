import { InputError } from '../../base/errors.ts';
import { namesOf } from '../../base/plurals.ts';
import type { LedgerEntry } from '../../core/state/ledger.ts';
import type { Load } from '../../core/state/load.ts';
import { fullName } from '../../core/tables/table.ts';
import type { ScannedFile } from '../../intake/steps/run-input.ts';
import { loadOfFile, newsOfFile } from '../../intake/steps/scan-files.ts';
import type { PipelineSource, PipelineTable } from '../pipeline.ts';
import { prefixOfSource, prefixOfTable, readsAll } from './list-files.ts';
import type { PipelineRun, Start } from './state.ts';

/* A streaming table gets each of its files once. The ledger lists them, and a full refresh starts that list afresh. */

/** The checksum of an entry whose file is no longer in its table. */
const FORGOTTEN = '';

const isLoaded = (entry: LedgerEntry | undefined): entry is LedgerEntry =>
  entry !== undefined && entry.sha256 !== FORGOTTEN;

export const isNewFile = ({ loaded, sha256 }: ScannedFile) => loaded?.sha256 !== sha256;

/** The files that one table's flows have found. */
export interface TableFiles {
  table: PipelineTable;
  sources: { source: PipelineSource; files: ScannedFile[] }[];
}

/** Throws if the table would get a row twice, keep one that its input has lost, or lose rows with their files. */
export async function checkLoadedFiles(
  run: PipelineRun,
  start: Start,
  found: TableFiles,
  ledger: () => Promise<LedgerEntry[]>,
): Promise<void> {
  const { table, sources } = found;
  const name = fullName(table);
  const isReset = start.reset.includes(name);
  const refresh = `To load all its input again, run with --full-refresh ${name}.`;
  const entriesFrom = async (prefix: string) =>
    (await ledger()).filter((entry) => entry.id.startsWith(prefix) && isLoaded(entry));

  for (const { source, files } of isReset ? [] : sources.filter((each) => each.source.loadedBy)) {
    const changed = files.find((file) => isLoaded(file.loaded) && isNewFile(file) && (file.part || !file.logged));
    if (changed && !source.allowsOverwrites)
      throw new InputError(
        `${changed.name} has changed since ${name} loaded it. ${refresh} To load a file's new content as new rows, ` +
          'give allowOverwrites => true.',
        { fileId: changed.id, dataset: name },
      );
    // A Delta table's rows change, or are compacted, by taking whole files out.
    const present = new Set(files.flatMap(({ loaded }) => loaded?.id ?? []));
    for (const delta of files.filter((file) => file.logged && !file.part && isLoaded(file.loaded) && isNewFile(file)))
      if ((await entriesFrom(`${delta.loaded?.id}/`)).some(({ id }) => !present.has(id)))
        throw new InputError(`The Delta table ${delta.name} has rewritten files that ${name} had loaded. ${refresh}`, {
          dataset: name,
        });
  }

  if (!table.isStreaming || run.request.force || !(isReset || table.mode === 'overwrite')) return;
  const files = sources.flatMap((each) => each.files);
  const contents = new Set(files.map(({ sha256 }) => sha256));
  const paths = new Set(
    files.flatMap(({ ledgerPath, loaded }) => [ledgerPath, ...(loaded?.formerPaths ?? []).map(({ id }) => id)]),
  );
  const isInDelta = (path: string) =>
    files.some((file) => file.logged && !file.part && path.startsWith(`${file.ledgerPath}/`));
  const gone = (await entriesFrom(prefixOfTable(name)))
    .map(({ id, sha256 }) => ({ sha256, name: id.slice(prefixOfTable(name).length).replace(/^"(\\.|[^"\\])*" /, '') }))
    .filter((file) => !paths.has(file.name) && !contents.has(file.sha256) && !isInDelta(file.name));
  if (gone.length > 0)
    throw new InputError(
      `${name} has rows from ${namesOf(gone)}, which it no longer finds. They would be lost, ` +
        'as the table is made anew. Put the files back, or give --force.',
      { dataset: name },
    );
}

/** What the ledger is to note of a table's files. */
export async function loadsOfFiles(
  start: Start,
  { table, sources }: TableFiles,
  isWritten: boolean,
  ledger: () => Promise<LedgerEntry[]>,
): Promise<Load[]> {
  const loads = sources.flatMap(({ source, files }) => {
    const prefix = prefixOfSource(source);
    if (prefix === undefined) return [];
    return files.flatMap((file) => (file.contents && isWritten ? loadOfFile(prefix, file) : newsOfFile(prefix, file)));
  });
  const isRemade = isWritten && table.isStreaming && readsAll(table, start);
  const earlier = isRemade
    ? (await ledger()).filter((entry) => entry.id.startsWith(prefixOfTable(fullName(table))) && isLoaded(entry))
    : [];
  // A file that has been moved leaves nothing behind at its old path, where a new one may come.
  const left = sources.flatMap(({ source, files }) =>
    files.flatMap(({ loaded, ledgerPath }) =>
      loaded && loaded.id !== `${prefixOfSource(source)}${ledgerPath}` ? loaded : [],
    ),
  );
  const forgotten = [...earlier, ...left].map(({ id }) => ({ id, sha256: FORGOTTEN, bytes: 0 }));
  return [...new Map([...forgotten, ...loads].map((load) => [load.id, load])).values()];
}
