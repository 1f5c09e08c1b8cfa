import { sumOf } from '../../base/groups.ts';
import type { SchemaChange } from '../tables/schema-change.ts';
import type { Receipt } from './receipt.ts';
import { sumOfReceipts } from './receipt.ts';

/** What became of a run's records. The last three add up to the first. */
export interface Counts {
  read: number;
  accepted: number;
  rejected: number;
  skipped: number;
}

/** How many of a run's events were of each kind. */
export type Changes = Record<'inserts' | 'updates' | 'deletes', number>;

/** A figure for the run's record and for CloudWatch. */
export interface Metric {
  name: string;
  value: number;
  unit: 'Count' | 'Percent';
  /** What was measured, such as a table and a column. Never a record's value. */
  dimensions: Record<string, string>;
}

/** How a file was read. Most parts are named after the setting that overrides them. */
export interface RecordedDialect {
  format: string;
  compression?: string;
  encoding?: string;
  separator?: string;
  /** Missing if the file has no header. */
  headerLine?: number;
  quotes?: boolean;
  escape?: string;
  padding?: string;
  null?: string;
  trailer?: string;
  decimalMark?: string;
}

/** How one source's values were read where more than one reading is possible, and why. */
export interface RecordedConvention {
  source: string;
  setting: string;
  reading: string;
  basis: 'stated' | 'proved' | 'remembered';
}

/** A file or a table that a run has read. */
export interface RecordedInput {
  file: string;
  /** The job's source that it was read as, if that is known. */
  source?: string;
  bytes: number;
  sha256: string;

  /** For a table: the moment at which it was read, such as an SCN or a Delta version. */
  asOf?: string;
  /** For a file that was read. */
  dialect?: RecordedDialect;
}

/** Null is a table that had no commit yet. */
export interface TableVersions {
  table: string;
  before: string | null;
  after: string | null;
}

export const wasWritten = ({ before, after }: TableVersions) => before !== after;

/** A table that a run has written, as the run left it. */
export interface TableWrite {
  table: string;
  /** With Glue's names for the types. */
  columns: { name: string; type: string }[];
  rowCount?: number;
  /** These three are missing after a rollback, and where a commit that was repeated can no longer tell. */
  inserted?: number;
  updated?: number;
  deleted?: number;
  /** See `TableSize`. It holds for all the counts. */
  isEstimate?: boolean;
}

/** What a run would do to a table's rows. A row that would be written as it is stored is in no count. */
export interface RowChange {
  table: string;
  inserted: number;
  updated: number;
  deleted: number;
}

/** What became of the rows for one table. The optional counts are missing if they are zero. */
export interface TableRows {
  table: string;
  written: number;
  rejected: number;
  /** Rows of erased subjects, which were left out. */
  erased?: number;
  /** Rows that lost to a stored watermark. */
  outdated?: number;
  /** Records that gave no row, so that their keys keep what they had. */
  recordsWithoutRow?: number;
  /** Why the query runs in a single function on AWS, and so only up to a certain size. */
  inOneFunction?: string;
}

/** How many rows did not meet one of the user's checks. */
export interface CheckResult {
  name: string;
  table: string;
  onFailure: 'warn' | 'reject' | 'fail';
  failed: number;
}

/** A step's share of the run record. The shares of all steps and chunks add up. */
export interface Stats extends Counts, Receipt {
  warnings: string[];
  metrics: Metric[];
  inputs: RecordedInput[];
  /** How many inputs were left out, because they had been loaded with the same content. */
  unchangedInputs?: number;
  conventions?: RecordedConvention[];
  tables: TableVersions[];
  /** Missing unless the run has committed. */
  writes?: TableWrite[];
  /** For a job whose records become any number of rows. */
  rows: TableRows[];
  /** Missing if there are no checks. */
  checks?: CheckResult[];
  /** For a job that publishes: the events that were acknowledged. */
  sent?: number;
  /** For such a job: what its events do, or in a dry run would do. */
  changes?: Changes;
  /** How many records that earlier runs had stored are taken out, because their paths were read again. */
  replaced?: number;
  /** For a rollback: the run that it takes back. */
  undoes?: string;
  /** For maintenance: how many runs have lost their rejects, and how many delivered files and records have gone. */
  expired?: Record<'rejects' | 'outputs' | 'runs', number>;
  /** For a dry run: what the tables' columns would become. */
  schemaChanges?: SchemaChange[];
  rowChanges?: RowChange[];
  /** By table: the sources that its query reads. A table that is not listed is fed by all sources. */
  sources?: Record<string, string[]>;
}

export function sumOfStats(all: Stats[]): Stats {
  const total = (count: keyof Counts | 'sent' | 'replaced') => sumOf(all, (stats) => stats[count]);
  return {
    read: total('read'),
    accepted: total('accepted'),
    rejected: total('rejected'),
    skipped: total('skipped'),
    warnings: all.flatMap((stats) => stats.warnings),
    metrics: all.flatMap((stats) => stats.metrics),
    inputs: all.flatMap((stats) => stats.inputs),
    unchangedInputs: all.find((stats) => stats.unchangedInputs)?.unchangedInputs,
    conventions: all.find((stats) => stats.conventions)?.conventions,
    tables: all.flatMap((stats) => stats.tables),
    writes: all.find((stats) => stats.writes)?.writes,
    rows: all.flatMap((stats) => stats.rows),
    checks: all.find((stats) => stats.checks)?.checks,
    sent: all.some((stats) => stats.sent !== undefined) ? total('sent') : undefined,
    changes: sumOfChanges(all.flatMap((stats) => stats.changes ?? [])),
    replaced: total('replaced') || undefined,
    undoes: all.find((stats) => stats.undoes)?.undoes,
    expired: all.find((stats) => stats.expired)?.expired,
    schemaChanges: all.find((stats) => stats.schemaChanges)?.schemaChanges,
    rowChanges: all.find((stats) => stats.rowChanges)?.rowChanges,
    ...sumOfReceipts(all),
    sources: all.some((stats) => stats.sources) ? Object.assign({}, ...all.map((stats) => stats.sources)) : undefined,
  };
}

function sumOfChanges(all: Changes[]): Changes | undefined {
  if (all.length === 0) return undefined;
  const total = (kind: keyof Changes) => sumOf(all, (changes) => changes[kind]);
  return { inserts: total('inserts'), updates: total('updates'), deletes: total('deletes') };
}

export const blankStats = (): Stats => sumOfStats([]);
