import type { Scratch } from '../../duckdb/scratch.ts';
import type { Sql } from '../../sql/sql.ts';
import type { Runtime } from '../ports/runtime.ts';
import type { Table, Warehouse } from '../ports/warehouse.ts';
import type { RunRequest } from '../records/run-record.ts';
import type { Stats } from '../records/stats.ts';
import type { Job } from './job.ts';
import type { WorkArea } from './work-area.ts';

/** What a step is given. */
export interface Run<Settings = unknown> extends Pick<Runtime, 'inputs' | 'store' | 'output' | 'secrets' | 'engine'> {
  id: string;
  job: Job<Settings>;
  startedAt: string;
  request: RunRequest;
  settings: Settings;
  warehouse: Warehouse;
  /** This run's staged rows of the given shape, for the warehouse to read. */
  staged(table: Table): Promise<Sql>;
  /** Temporary files, removed when the step ends. */
  scratch: Scratch;
  /** The run's staged files, and the results of its earlier steps. */
  work: WorkArea;
  /** What this step adds to the run's record. */
  stats: Stats;
}
