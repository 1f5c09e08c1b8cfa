import { checksumOf } from '../../base/checksum.ts';

/** What the ledger keeps under one name: a loaded file, what last went into a table, or something a job has learnt. */
export interface Load {
  id: string;
  sha256: string;
  bytes: number;
  /** A file's modification time, in milliseconds since the epoch. */
  modifiedAt?: number;
  /** Where the file was before it was moved, each with the last run that loaded it from there. */
  formerPaths?: { id: string; runId: string }[];
  /** Set if an earlier run loaded it, and this one only notes where it is now. */
  runId?: string;
  /** What the job has learnt, for later runs. */
  memo?: unknown;
}

/** The `sha256` of a table's entry, which stands for the files of its last load and for how they were read. */
export function checksumOfInput(files: Load[], settings: unknown, importing?: object): string {
  const contents = files.map(({ id, sha256, bytes }) => ({ id, sha256, bytes }));
  return checksumOf([contents, settings, ...(importing ? [importing] : [])]);
}
