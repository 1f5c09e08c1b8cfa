import { DELTA_LOG } from '../../delta/log-files.ts';

export interface InputFile {
  /** The same however the file was reached: its real path, or its key in the drop bucket. */
  id: string;
  /** As the user would write it, for messages and rejects. */
  name: string;
  /** Its path below the folder that was given, or its bare name if it was given itself. */
  relativePath: string;
  size: number;
  /** In milliseconds since the epoch.  */
  modifiedAt?: number;
}

/** The users' files, which Millrace only ever reads. */
export interface Inputs {
  /**
   * The file at a path, or the files of a folder at any depth, less the ignored ones. But nothing is left out of a
   * folder that has a table's log.
   */
  find(path: string): Promise<InputFile[]>;
  /** Whether there is a file or a folder at the path. */
  has(path: string): Promise<boolean>;
  /** The id of what a path leads to now, if anything. It is missing where a file cannot be moved, but only copied. */
  resolve?(path: string): Promise<string | undefined>;
  /** Set if each write gives a file a new `modifiedAt`, which nobody can set back. */
  datesEveryWrite?: boolean;
  /** As Spark would name the file. */
  urlOf(id: string): string;
  /** The whole file, or its bytes from `start` up to but not including `end`. */
  read(id: string, range?: { start: number; end: number }): AsyncIterable<Buffer>;
}

/** A path as Java's URI writes it, which leaves letters outside ASCII as they are. */
export const inUrl = (path: string) => path.replace(/[\p{Cc}\p{Z}"#%<>?[\\\]^`{|}]/gu, encodeURIComponent);

export const HUDI_LOG = '.hoodie';
export const isTableLog = (name: string) => name === DELTA_LOG || name === HUDI_LOG;

/** Backups, unfinished downloads, checksums, Office's lock files, and what Windows and Hadoop keep about a folder. */
const NOT_DATA = [
  /(\.(bak|tmp|part|filepart|crdownload)|~)$/i,
  /\.(md5|sha1|sha256|sha512|crc)(sum)?$/i,
  /(^|\/)(~\$[^/]*|thumbs\.db|desktop\.ini|(md5|sha\d+)sums)$/i,
  /_\$folder\$$/,
];

/** Those, and markers and unfinished uploads: `_SUCCESS`, `.part-0.crc`, `_temporary/part-0`. */
export function isIgnored(relativePath: string): boolean {
  return /(^|\/)[_.]/.test(relativePath) || NOT_DATA.some((pattern) => pattern.test(relativePath));
}

/** For a file of a table's log: the table's folder with its last slash, unless that is ignored. */
export function tableOfLogFile(relativePath: string): string | undefined {
  const folders = relativePath.split('/').slice(0, -1);
  const depth = folders.findIndex(isTableLog);
  const table = folders
    .slice(0, depth)
    .map((folder) => `${folder}/`)
    .join('');
  return depth < 0 || isIgnored(table) ? undefined : table;
}
