import type { RunRequest } from '../../core/records/run-record.ts';
import { ORIGIN } from '../../core/tables/origin.ts';
import type { Table, TableName } from '../../core/tables/table.ts';
import type { CheckSettings } from '../../core/workflow/guards.ts';
import type { Run, StagingRun } from '../../core/workflow/run.ts';
import type { Step } from '../../core/workflow/step.ts';
import { type Column, columns, type Sql } from '../../sql/index.ts';
import type { Chunk } from '../chunk.ts';
import type { Feed } from '../feed.ts';
import type { IntakeSettings, Source } from '../source.ts';
import type { Counters } from './counters.ts';
import type { ValidationResult } from './outcomes.ts';

/** How a job's files are found and when they count as loaded. */
export interface InputFiles<Settings> {
  /**
   * `new files` leaves out each file that is unchanged since it was last loaded. A `snapshot` is read whole, unless all
   * of it and the settings are the same as in the last successful run.
   */
  load(settings: Settings): 'new files' | 'snapshot';
  sources(settings: Settings, request?: RunRequest): Source[];
  /** The job's own settings that change its data. Input counts as loaded only if it was loaded under the same ones. */
  fingerprint?(settings: Settings): unknown;
  /** Where the sources are read if a run is given no paths. */
  feed?: Feed<Settings>;
  /** For a job whose settings name its files: its own steps in place of `planChunks`, and the paths that they read. */
  plan?: { steps: Step<Settings>[]; paths(settings: Settings): string[] };
  /** The tables of other jobs that it reads. On AWS, a run that writes one of them starts this job. */
  tables?(settings: Settings): TableName[];
  /** Whether a chunk takes minutes, so that it must not grow. */
  isSlow?(settings: Settings): boolean;
}

/** What a job reads, and which records it accepts. */
export interface JobInput<Settings> extends InputFiles<Settings> {
  /** Runs between the planning and the staging of the chunks. */
  beforeStage?: Step<Settings>[];
  /** The SQL that turns one chunk into typed rows. A row with a `reject_reason` is rejected. */
  stage(run: Run<Settings>, chunk: Chunk): Promise<Staging>;
  /**
   * For rules that need all rows: a query that lists every record that is not accepted, with `record_no` and
   * `reject_reason`. One without a reason is skipped.
   */
  validate?(run: StagingRun<Settings>, counters: Counters): Promise<Sql>;
  /** Like `validate`, for rules that also read the stored tables. */
  validateAgainstTables?(run: Run<Settings>, counters: Counters): Promise<Sql>;
  /** May warn or block the commit, once the records are counted. */
  review?(run: Run<Settings>, counters: Counters, result: ValidationResult): void | Promise<void>;
}

/** How a job stages one chunk. */
export interface Staging {
  into: StagedTable;
  /** One row for each record of the chunk, with the columns of `into`, `part_no`, `line_no`, `clues` and `remarks`. */
  rows: Sql;
  /** The number of records that `rows` lacks, because the job keeps them in a file of its own. */
  keptApart?: number;
  /** Conditions on `rows`, by name. The rows that meet each are counted over all chunks. */
  counters?: Record<string, Sql>;
  /** Set if `rows` has SQL of the user's, which may fail for a value: what to call it then. */
  usersSql?: string;
  /** A condition on `rows`: those that keep their `part_no` and `line_no` when they are staged, for the job to read. */
  located?: Sql;
  /** Looks at the chunk once it is staged. Later steps read what it returns as the chunk's `finding`. */
  inspect?(staged: Sql, counters: Counters): Promise<unknown>;
}

/** The name and columns of a run's staged rows. */
export interface StagedTable extends Table {
  /**
   * Columns that DuckDB's SQL works out from the others, and that are much larger than those. They are staged only for
   * a warehouse that cannot run that SQL.
   */
  computed?: (Column & { value: Sql })[];
}

export const RECORD_COLUMNS = columns({ record_no: 'bigint', reject_reason: 'text' });

/** Adds the platform's columns to a job's own. Rows that an output can replace later need their origin. */
export function stagedTable(name: string, own: Column[], { hasOrigin = false } = {}): StagedTable {
  return { name, columns: [...RECORD_COLUMNS, ...own, ...(hasOrigin ? [ORIGIN] : [])] };
}

/** The settings that every job has. */
export interface JobSettings extends IntakeSettings, CheckSettings {}
