import type { Scratch } from '../../duckdb/scratch.ts';
import type { Sql } from '../../sql/index.ts';
import type { Runtime } from '../ports/runtime.ts';
import type { StagedReader, WarehouseReader } from '../ports/warehouse.ts';
import type { RunRequest } from '../records/run-record.ts';
import type { Stats } from '../records/stats.ts';
import type { LoadHistory } from '../state/ledger.ts';
import type { Load } from '../state/load.ts';
import type { Table } from '../tables/table.ts';
import type { Control } from './checkpoints.ts';
import type { Output } from './fence.ts';
import type { RunFiles } from './run-files.ts';
import type { WorkArea } from './work-area.ts';

/** A run, as far as it is needed for questions about its own staged rows. */
export interface StagingRun<Settings = unknown> extends Pick<Runtime, 'inputs' | 'secrets' | 'engine'> {
  id: string;
  job: string;
  startedAt: string;
  request: RunRequest;
  settings: Settings;
  /** Every table that the run may write. */
  tables: Table[];
  warehouse: StagedReader;
  /** This run's staged rows of the given shape, for the warehouse to read. */
  staged(table: Table): Promise<Sql>;
  /** Where the job's files are delivered. */
  output: Output;
  /** Where an earlier run's files were delivered, by the `output` in its record. */
  outputAt(location: string): Output;
  /** Throws if the run has lost its lease. Call it before anything is sent to an outside system. */
  confirmLease(): Promise<void>;
  /** What earlier runs have loaded. */
  history: LoadHistory;
  /** Temporary files, removed when the step ends. */
  scratch: Scratch;
  /** Where the run's files go, and the results of its earlier steps. */
  work: WorkArea;
  files: RunFiles;
  /** What this step adds to the run's record. */
  stats: Stats;
  control: Control;
  /** What this step adds to the ledger, if the run succeeds. */
  loads: Load[];
}

/** What a step is given. It can read the tables and write its run's own files, and reaches no other state. */
export interface Run<Settings = unknown> extends StagingRun<Settings> {
  warehouse: WarehouseReader;
  /** The same run, with this process's DuckDB in the warehouse's place. */
  embedded(): StagingRun<Settings>;
}

/** Keeps a value for later runs, which read it with `history.memoOf`. A failure or a rollback takes it away again. */
export function remember({ loads }: Pick<Run, 'loads'>, id: string, memo: unknown): void {
  loads.push({ id, sha256: '', bytes: 0, memo });
}
