import type { Engine } from '../../duckdb/engine.ts';
import type { RunRecord } from '../records/run-record.ts';
import type { Billed } from '../records/usage.ts';
import type { Inputs } from './inputs.ts';
import type { ObjectStore } from './object-store.ts';
import type { Secrets } from './secrets.ts';
import type { Session, Warehouse } from './warehouse.ts';

/** Where a job runs: a laptop or AWS. The platform reaches the world only through this. Steps get a part of it. */
export interface Runtime {
  inputs: Inputs;
  /** Millrace's own state: run records, rejects, the ledger and staged files. */
  store: ObjectStore;
  /** Where the job's delivered files go. */
  output: ObjectStore;
  /** Where another job's files went. It is missing if `output` has already been opened there. */
  outputOf?(job: string): ObjectStore;
  /** Opens the `location` of an output. */
  outputAt(location: string): ObjectStore;
  secrets: Secrets;
  /** Embedded DuckDB, for the work on one chunk. */
  engine: Engine;
  /** For temporary files. */
  scratchFolder: string;
  openWarehouse(session: Session): Warehouse;
  /** Who owns the leases that are taken here: a process, or an execution of a state machine. */
  owner: string;
  /** Whether an owner is still at work. One that is not never comes back, unless it was only suspended. */
  isAlive(owner: string): Promise<boolean>;
  /** Tells people and monitoring how a run ended. */
  notify(record: RunRecord): Promise<void>;
  /** What has been run up since this was last asked, if it costs money. */
  billed?(): Billed;
}
