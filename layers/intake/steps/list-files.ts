import { checksumOf } from '../../base/checksum.ts';
import { blaming, FileFault } from '../../base/file-fault.ts';
import { readsAgain } from '../../core/records/run-record.ts';
import { holdsContent, type LedgerEntry } from '../../core/state/ledger.ts';
import type { Run } from '../../core/workflow/run.ts';
import { type DataFile, readSnapshot } from '../delta/snapshot.ts';
import { forFile } from '../folders.ts';
import { checkColumns } from '../scan/required-columns.ts';
import type { DeltaPart } from '../scan/scan-delta-part.ts';
import type { Contents } from '../scan/scan-file.ts';
import { columnKey, type Source, sourceNamed, takesEveryColumn, withoutIgnored } from '../source.ts';
import { deltaFilesOf, type Input } from '../table-folders.ts';
import type { AssignedFile } from './assign-files.ts';
import { type FormerEntry, findFormerEntries } from './moved-files.ts';

/**
 * What a run is to scan. A Delta table is listed once for itself, and then once for each of its data files that is
 * to be read. All of those have the table's `id` and `relativePath`.
 */
export interface ListedFile extends AssignedFile {
  number: number;
  /** It is read even if the ledger has its content. */
  isForced?: boolean;
  /** The ledger's entry for its last load. */
  loaded?: LedgerEntry;
  /** If the ledger does not know its path: the entries of files that it may be, after a move. */
  mayBeMovedFrom?: FormerEntry[];
  /** It is a Delta table, some of whose data files were loaded before its log arrived: the ids of those. */
  looseFiles?: string[];
  /** What the ledger knows it by. */
  ledgerPath: string;
  /** What a table's log says, so that no scan need work it out. A table's own entry has `contents`, without rows. */
  logged?: { sha256: string; asOf?: string; contents?: Contents };
  /** Set for a table's data file. The table's own entry stands for it in the run's record and in a snapshot. */
  part?: DeltaPart;
}

type Unnumbered = Omit<ListedFile, 'number'>;

/** `ledgerPrefix` comes before a file's path in its ledger id. It is missing for a snapshot, whose files have none. */
export async function listFiles(
  run: Run,
  assigned: (AssignedFile & Input)[],
  sources: Source[],
  ledgerPrefix: string | undefined,
): Promise<ListedFile[]> {
  const groups: Unnumbered[][] = [];
  for (const { table, ...file } of assigned) {
    const source = sourceNamed(sources, file.source);
    groups.push(
      table ? await blaming(file, () => listTable(run, file, table, source)) : [{ ...file, ledgerPath: file.id }],
    );
  }
  const files = groups.flat().map((file, number) => ({ ...file, number, isForced: readsAgain(run.request) }));
  return ledgerPrefix === undefined ? files : withLedgerEntries(run, files, ledgerPrefix);
}

/** Leaves out the data files of Delta tables that have been loaded, so that no step need carry them. */
export function withoutLoadedParts(listed: ListedFile[]): ListedFile[] {
  const unchanged = listed.filter(
    ({ logged, loaded, isForced }) => logged && !isForced && holdsContent(loaded, logged.sha256),
  );
  const unchangedPaths = new Set(unchanged.map(({ ledgerPath }) => ledgerPath));
  return listed.filter(
    ({ part, id, ledgerPath }) => !part || !(unchangedPaths.has(id) || unchangedPaths.has(ledgerPath)),
  );
}

async function withLedgerEntries(run: Run, files: ListedFile[], prefix: string): Promise<ListedFile[]> {
  const entries = await run.history.lookUp(files.map(({ ledgerPath }) => prefix + ledgerPath));
  const unknown = files.filter(({ ledgerPath }) => !entries.has(prefix + ledgerPath));
  const described = unknown.map(({ ledgerPath, size, modifiedAt, logged }) => ({
    path: ledgerPath,
    size,
    modifiedAt,
    sha256: logged?.sha256,
  }));
  const former = new Map((await findFormerEntries(run, described, prefix)).map((found, n) => [unknown[n], found]));
  const newTables = unknown.filter(({ logged, part }) => logged && !part);
  // A data file that was read through its table's log has no size in the ledger.
  const loose = newTables.length > 0 ? (await run.history.entries()).filter(({ bytes }) => bytes > 0) : [];
  const looseIn = ({ id }: ListedFile) =>
    loose.flatMap((entry) => (entry.id.startsWith(`${prefix}${id}/`) ? entry.id.slice(prefix.length) : []));
  return files.map((file) => ({
    ...file,
    loaded: entries.get(prefix + file.ledgerPath),
    mayBeMovedFrom: former.get(file),
    looseFiles: newTables.includes(file) ? looseIn(file) : undefined,
  }));
}

async function listTable(
  run: Run,
  table: AssignedFile,
  found: Required<Input>['table'],
  source: Source,
): Promise<Unnumbered[]> {
  const tableFiles = deltaFilesOf(found);
  if (source.kind !== 'table')
    throw new FileFault(`is a Delta table, but this job reads ${source.kind === 'json' ? 'JSON' : 'lines of text'}.`);
  const { version, columns: all, files, checksum } = await readSnapshot(run, tableFiles);
  checkColumns(
    forFile(source, `${table.name}/`),
    all.map(({ name }) => name),
  );
  const wanted = new Set(source.columns.map(({ name }) => columnKey(name)));
  const columns = all.filter(({ name }) => takesEveryColumn(source) || wanted.has(columnKey(name)));

  const partitions = all.filter(({ isPartition }) => isPartition);
  const isIgnored = ({ partition }: DataFile) =>
    source.ignores?.(
      new Map(partitions.map(({ name, physicalName }) => [columnKey(name), partition[physicalName] ?? null])),
    );
  const parts = withoutIgnored(files, isIgnored).map((file): Unnumbered => {
    // If another column takes a name that is read, the file's rows change with it.
    const sha256 = checksumOf([file.checksum, columns]);
    return {
      ...table,
      name: file.name,
      size: file.size,
      ledgerPath: `${table.id}/${file.relativePath}`,
      logged: { sha256 },
      part: { tableName: table.name, file, columns },
    };
  });
  const size = files.reduce((sum, file) => sum + file.size, 0);
  const typed = takesEveryColumn(source) ? all.map(({ name, type }) => ({ name, type })) : undefined;
  const contents: Contents = {
    layout: { format: 'parquet', columns: typed },
    extents: [],
    dialect: { format: 'delta' },
  };
  const logged = { sha256: checksum, asOf: `version ${version}`, contents };
  return [{ ...table, size, ledgerPath: table.id, logged }, ...parts];
}
