import { unescape as unescapeUri } from 'node:querystring';
import type { ScalarType } from '../sql/columns.ts';
import type { Converter } from './values/converter.ts';

/** Settles what a file cannot say about itself. */
export interface IntakeSettings {
  /** How to read 01/02/2026. */
  dateOrder: 'month-first' | 'day-first';
  decimalMark: 'auto' | 'point' | 'comma';
  /** `auto`, or a name that iconv-lite knows. */
  encoding: string;
}

/** A column that a job reads from a table. */
export interface SourceColumn {
  name: string;
  type: ScalarType;
  /** The file need not have this column. JSON writers leave out what is null, so it may be spared only there. */
  optional?: boolean | 'in JSON';
  /** A folder such as `load_date=2026-01-31` in a file's path can stand for this column. */
  inFolders?: boolean;
  /** A row without a value here is bad. */
  notNull?: boolean;
  /** Its name in the rows that are read. The default is `name` in lower case. */
  alias?: string;
  /** For text that is not to be read as the reader would. `usual` gives the reader's own converters. */
  converter?(usual: (type: ScalarType) => Converter): Converter;
}

/** Rows and columns: CSV and its relatives, JSON or Parquet. Its files are `<name>.*` and `<name>/`. */
export interface TableSource {
  kind: 'table';
  name: string;
  /** Further names that its files may have, in the order in which they are tried if no file has its own. */
  aliases?: string[];
  columns: SourceColumn[];
  /**
   * A source's rows are the run's `records`, which are read and then accepted, rejected or skipped. Those of a `lookup`
   * table are only joined to the records of another source, and are in none of these counts.
   */
  role?: 'records' | 'lookup';
  /** Whether a file below `key=value` folders can be left unread. */
  ignores?(folders: Map<string, string>): boolean;
}

/** Lines whose cells the job tells apart itself. Every file that is given belongs to it. */
export interface LineSource {
  kind: 'lines';
  name: string;
  separator: string;
  /** The headers that a file may start with. */
  headers: string[][];
  /** The one field that holds JSON, and so may hold the separator. */
  wide: string;
}

/** JSON records in any arrangement. Every file that is given belongs to it. */
export interface JsonSource {
  kind: 'json';
  name: string;
}

/** One kind of input that a job reads. */
export type Source = TableSource | LineSource | JsonSource;

/** Whether a path below the given folder is one of a table's files. */
export function isFileOf(table: string, relativePath: string): boolean {
  const [top = '', ...below] = relativePath.toLowerCase().split('/');
  const name = table.toLowerCase();
  return top === name || (below.length === 0 && top.startsWith(`${name}.`));
}

/** Makes `Branch ID `, `branch-id` and `BRANCH_ID` one name. */
export function columnKey(heading: string): string {
  return heading
    .trim()
    .toLowerCase()
    .replace(/[\s-]+/g, '_');
}

/** The values of the `key=value` folders in a path, as Hive and Spark write them. */
export function folderValues(path: string): Map<string, string> {
  const pairs = path.matchAll(/(?<=^|[/\\])([^/\\=]+)=([^/\\]*)(?=[/\\])/g);
  return new Map(Array.from(pairs, ([, key = '', value = '']) => [columnKey(key), unescapeUri(value)]));
}

/** The source as one file must have it: without the columns that its folders give. */
export function forFile(source: Source, path: string): Source {
  if (source.kind !== 'table') return source;
  const given = folderValues(path);
  const isGiven = ({ name, inFolders }: SourceColumn) => inFolders && given.has(columnKey(name));
  return {
    ...source,
    columns: source.columns.map((column) => (isGiven(column) ? { ...column, optional: true } : column)),
  };
}
