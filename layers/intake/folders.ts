import { unescape as unescapeUri } from 'node:querystring';
import type { InputFile } from '../core/ports/inputs.ts';
import { columnKey, isRequired, type Source, takesEveryColumn } from './source.ts';

/** A `key=value` folder, as Hive and Spark write one for each column by which a table is partitioned. */
export type FolderValue = [name: string, value: string | null];

const HIVE_NULL = '__HIVE_DEFAULT_PARTITION__';

/** Those of a path, from the top down. */
export function foldersIn(path: string): FolderValue[] {
  const pairs = path.matchAll(/(?<=^|[/\\])([^/\\=]+)=([^/\\]*)(?=[/\\])/g);
  return Array.from(pairs, ([, name = '', value = '']) => [
    unescapeUri(name),
    value === HIVE_NULL || value === '' ? null : unescapeUri(value),
  ]);
}

/** The same by `columnKey`. */
export function folderValues(path: string): Map<string, string | null> {
  return new Map(foldersIn(path).map(([name, value]) => [columnKey(name), value]));
}

/** The source as one file must have it: without the columns that its folders give. */
export function forFile<Kind extends Source>(source: Kind, path: string): Kind {
  if (source.kind !== 'table') return source;
  const given = folderValues(path);
  const columns = source.columns.map((column) =>
    given.has(columnKey(column.name)) ? { ...column, optional: true } : column,
  );
  const comparedWith = source.imported?.comparedWith?.filter((column) => !given.has(columnKey(column)));
  return { ...source, columns, imported: source.imported && { ...source.imported, comparedWith } };
}

/**
 * The folders that stand for columns of a file. One below the path that was given always does, unless the file's header
 * has the column. One above it does only where the file could not be read without it, as it may mean something else.
 * `has` says whether the file has a column, and gives undefined for JSON, which has no header.
 */
export function foldersFor(
  source: Source,
  file: InputFile,
  has: (column: number) => boolean | undefined,
): FolderValue[] {
  if (source.kind !== 'table' || takesEveryColumn(source)) return foldersIn(file.relativePath);
  const below = folderValues(file.relativePath);
  const all = folderValues(file.name);
  return source.columns.flatMap((column, n): FolderValue[] => {
    const key = columnKey(column.name);
    const isInFile = has(n) ?? !below.has(key);
    const isUsed = all.has(key) && (column.notNull || !isInFile || (has(n) === undefined && isRequired(column)));
    return isUsed ? [[key, all.get(key) ?? null]] : [];
  });
}
