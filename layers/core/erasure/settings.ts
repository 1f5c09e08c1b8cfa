import type { Table } from '../tables/table.ts';
import type { Subjects } from './subjects.ts';

export const ERASE = 'erase';

/** What one erasure is asked to do. On AWS these are its parameters, so no id is among them. */
export interface ErasureParameters {
  subject?: string;
  /** The name under which the command has stored the ids: see `requests.ts`. */
  request?: string;
  /** It only ends the suppression of the ids. */
  lift?: boolean;
}

/** An erasure makes one run in each scope that has a table of the subject's. */
export interface ErasureSettings<Settings = unknown> extends ErasureParameters {
  /** The job that writes the tables, and its scope. */
  job: string;
  scope: string;
  tables: Table[];
  /** The settings under which the job writes them. */
  targets: Settings[];
  subjects: Subjects;
  /** The other scopes that read any of the tables. */
  readers: string[];
  /** By kind of subject: the tables that are written with its tables or from them, but are not erased. */
  unlisted: Record<string, string[]>;
}
