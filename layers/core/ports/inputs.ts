export interface InputFile {
  /** The same however the file was reached: its real path, or its key in the drop bucket. */
  id: string;
  /** As the user would write it, for messages and rejects. */
  name: string;
  /** Its path below the folder that was given, or its bare name if it was given itself. */
  relativePath: string;
  size: number;
}

/** The users' files, which Millrace only ever reads. */
export interface Inputs {
  /** The file at a path, or the files of a folder at any depth, less the ignored ones. */
  find(path: string): Promise<InputFile[]>;
  /** The whole file, or its bytes from `start` up to but not including `end`. */
  read(id: string, range?: { start: number; end: number }): AsyncIterable<Buffer>;
}

/** Checksums that lie beside the data, Office's lock files, and what Windows and Hadoop keep about a folder. */
const NOT_DATA = [
  /\.(md5|sha1|sha256|sha512|crc)(sum)?$/i,
  /(^|\/)(~\$[^/]*|thumbs\.db|desktop\.ini|(md5|sha\d+)sums)$/i,
  /_\$folder\$$/,
];

/** Those, and markers and unfinished uploads: `_SUCCESS`, `.part-0.crc`, `_temporary/part-0`. */
export function isIgnored(relativePath: string): boolean {
  return /(^|\/)[_.]/.test(relativePath) || NOT_DATA.some((pattern) => pattern.test(relativePath));
}
