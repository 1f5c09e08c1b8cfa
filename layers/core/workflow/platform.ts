import type { ObjectStore } from '../ports/object-store.ts';
import type { Warehouse } from '../ports/warehouse.ts';
import type { RunAddress } from '../records/run-record.ts';
import type { OpenRun } from '../state/open-run.ts';
import type { StoredState } from '../state/run-state.ts';
import type { Checkpoint } from './checkpoints.ts';
import type { Run } from './run.ts';

/** What the platform's own steps are given besides their `Run`. A job's steps never see it. */
export interface Platform {
  store: ObjectStore;
  warehouse: Warehouse;
  /** The run, and who has its lease. */
  open: OpenRun;
  /** The checkpoints that all of the run's steps have so far. */
  checkpoints(): Promise<Checkpoint[]>;
  /** Moves the run to another state. */
  enter(state: StoredState): Promise<void>;
  keepDelivered?: KeepDelivered;
}

/** Records what consumers were sent by a run that is being undone, because undoing cannot take that back. */
export type KeepDelivered = (
  run: Run,
  platform: Platform,
  undone: RunAddress & { isUnfinished: boolean },
) => Promise<void>;
