import { checksumOf } from '../../base/checksum.ts';
import type { Load } from '../../core/records/stats.ts';
import type { Run } from '../../core/workflow/run.ts';
import type { DataFile } from '../delta/snapshot.ts';
import { readSnapshot } from '../delta/snapshot.ts';
import { blaming, FileFault } from '../file-fault.ts';
import { forFile } from '../folders.ts';
import { checkColumns } from '../scan/required-columns.ts';
import type { DeltaPart } from '../scan/scan-delta-part.ts';
import type { Source } from '../source.ts';
import { columnKey, sourceNamed } from '../source.ts';
import type { Input } from '../table-folders.ts';
import { deltaFilesOf } from '../table-folders.ts';
import type { AssignedFile } from './assign-files.ts';

/**
 * What a run is to scan. A Delta table is listed once for itself, and then once for each of its data files that is
 * to be read. All of those have the table's `id` and `relativePath`.
 */
export interface ListedFile extends AssignedFile {
  number: number;
  /** Its checksum when it was last loaded, if its size has not changed since. */
  loadedSha256?: string;
  delta?: DeltaTable | DeltaPart;
}

interface DeltaTable {
  kind: 'table';
  version: number;
  sha256: string;
}

type Unnumbered = Omit<ListedFile, 'number'>;

/** Gives what the ledger has of each file. It has nothing for a run that reads everything. */
type LookUp = (files: Unnumbered[]) => Promise<(Pick<Load, 'sha256' | 'bytes'> | undefined)[]>;

/** What the ledger knows a file by. */
export const ledgerPath = ({ id, delta }: Unnumbered) =>
  delta?.kind === 'part' ? `${id}/${delta.file.relativePath}` : id;

export async function listFiles(
  run: Run,
  assigned: (AssignedFile & Input)[],
  sources: Source[],
  lookUp: LookUp,
): Promise<ListedFile[]> {
  const groups: Unnumbered[][] = [];
  for (const { table, ...file } of assigned) {
    const source = sourceNamed(sources, file.source);
    groups.push(table ? await blaming(file, () => listTable(run, file, table, source)) : [file]);
  }
  const files = groups.flat();
  const loaded = await lookUp(files);
  const listed = files.map((file, number): ListedFile => {
    const entry = loaded[number];
    // A Delta table's size changes when it is compacted.
    return { ...file, number, loadedSha256: file.delta || entry?.bytes === file.size ? entry?.sha256 : undefined };
  });

  const unchanged = listed.filter(({ delta, loadedSha256 }) => delta && delta.sha256 === loadedSha256);
  const unchangedPaths = new Set(unchanged.map(ledgerPath));
  const isLoaded = (file: ListedFile) => unchangedPaths.has(file.id) || unchangedPaths.has(ledgerPath(file));
  return listed.filter((file) => file.delta?.kind !== 'part' || !isLoaded(file));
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
  const columns = all.filter(({ name }) => wanted.has(columnKey(name)));

  const partitions = all.filter(({ isPartition }) => isPartition);
  const isIgnored = ({ partition }: DataFile) =>
    source.ignores?.(
      new Map(partitions.map(({ name, physicalName }) => [columnKey(name), partition[physicalName] ?? null])),
    );
  const parts = files
    .filter((file) => !isIgnored(file))
    .map((file): Unnumbered => {
      // If another column takes a name that is read, the file's rows change with it.
      const sha256 = checksumOf([file.checksum, columns]);
      return {
        ...table,
        name: file.name,
        size: file.size,
        delta: { kind: 'part', tableName: table.name, file, columns, sha256 },
      };
    });
  const size = files.reduce((sum, file) => sum + file.size, 0);
  return [{ ...table, size, delta: { kind: 'table', version, sha256: checksum } }, ...parts];
}
