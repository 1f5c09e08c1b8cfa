import { ConfigurationError } from '../../layers/base/errors.ts';
import type { Environment } from '../../layers/config/environment.ts';
import type { Scope } from '../../layers/config/scopes.ts';
import { hasExpired } from '../../layers/core/maintenance/expiry.ts';
import type { ObjectStore } from '../../layers/core/ports/object-store.ts';
import { listRuns, type RunAddress, type RunRecord, type RunRequest } from '../../layers/core/records/run-record.ts';
import type { Workflow } from '../../layers/core/workflow/workflow.ts';
import type { Reader } from '../../layers/duckdb/reader.ts';
import type { Job } from '../../layers/job/definition.ts';
import type { Column } from '../../layers/sql/columns.ts';
import type { Sql } from '../../layers/sql/index.ts';
import type { Format, Write } from '../formats/format-result.ts';

/** A job's command, with its settings worked out. */
export interface JobCall {
  job: Job;
  request: RunRequest;
  /** The names of the options that the user gave as flags. */
  flagged: string[];
  /** Where the files go, if the user has said. */
  out?: string;
}

export interface UpkeepCall {
  settings: { scope: string };
  parameters?: object;
  dryRun?: boolean;
}

/** Where a command acts: a home on this machine, or a deployed environment. No command asks which. */
export interface Backend {
  /** For messages. */
  name: string;
  /** What a suggested command needs in order to reach it. */
  flag: string;
  store: ObjectStore;
  /** Whether the process or execution that owns a lease is still at work. */
  isAlive(owner: string): Promise<boolean>;
  /** A value that changes when the folder's keys do, if there is one that is cheaper than listing them. */
  stampOf?(folder: string): Promise<string | undefined>;
  /** `report` may read the run's rejects from the store that it is given. Those of a dry run are gone afterwards. */
  runJob(call: JobCall, report: (record: RunRecord, store: ObjectStore) => Promise<void>): Promise<void>;
  rollBack(run: RunRecord): Promise<RunRecord>;
  /** The scopes in which jobs write here. */
  scopes(environment: Environment): Promise<Scope[]>;
  /** Runs an erasure or maintenance in one scope. A deployed one has its settings, and is given only the parameters. */
  runUpkeep(job: Workflow, call: UpkeepCall): Promise<RunRecord>;
  /** Has a job finish, or clean up after, a run of its own that has stopped. */
  finish(job: Job, run: RunRecord): Promise<void>;
  /** Undefined if there is no such table. */
  columnsOf(table: string): Promise<Column[] | undefined>;
  /** Runs a user's query. */
  query(text: string, format: Format, write: Write): Promise<void>;
  /** A table's rows for the reader, by a name such as `event_meta` or `silver_api.orders`. */
  readTable(reader: Reader, name: string): Promise<Sql>;
}

export async function requireRun(backend: Backend, runId: string): Promise<RunAddress> {
  const run = (await listRuns(backend.store)).find((candidate) => candidate.runId === runId);
  if (!run && (await hasExpired(backend.store, 'runs', runId)))
    throw new ConfigurationError(`The record of run ${runId} has expired, by the setting retentionDays.runs.`);
  if (!run)
    throw new ConfigurationError(`${backend.name} has no run ${runId}. To list them: millrace runs${backend.flag}`);
  return run;
}

export const isS3Url = (path: string) => path.startsWith('s3://');

export const SQL_COMMENT = String.raw`--[^\n]*|/\*[^]*?\*/`;

/** Both engines would list one schema only, and so leave out curate's tables. */
export const isShowTables = (text: string) =>
  /^\s*show\s+tables[\s;]*$/i.test(text.replace(new RegExp(SQL_COMMENT, 'g'), ' '));

export const notAQuery = () =>
  new ConfigurationError('millrace query only reads: give it one SELECT, DESCRIBE or SHOW statement.');
