import type { Engine } from '../../duckdb/engine.ts';
import type { RunRecord } from '../records/run-record.ts';
import type { Inputs } from './inputs.ts';
import type { ObjectStore } from './object-store.ts';
import type { Secrets } from './secrets.ts';
import type { Session, Warehouse } from './warehouse.ts';

/** What AWS charges for. */
export interface Billed {
  invocations: number;
  gibSeconds: number;
  athenaBytes: number;
}

/** Where a job runs: a laptop or AWS. Steps reach the world only through this. */
export interface Runtime {
  inputs: Inputs;
  /** Millrace's own state: run records, rejects, the ledger and staged files. */
  store: ObjectStore;
  /** Where the job's delivered files go. */
  output: ObjectStore;
  secrets: Secrets;
  engine: Engine;
  /** For temporary files. */
  scratchFolder: string;
  openWarehouse(session: Session): Warehouse;
  /** Names whoever is driving the run: a process, or an execution of a state machine. */
  driver: string;
  isAlive(driver: string): Promise<boolean>;
  /** Tells people and monitoring how a run ended. */
  notify(record: RunRecord): Promise<void>;
  /** What has been run up since the runtime was opened, if it costs money. */
  billed?(): Billed;
}
