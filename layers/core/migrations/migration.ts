import type { Runtime } from '../ports/runtime.ts';
import type { RunRequest } from '../records/run-record.ts';
import type { Ledger } from '../state/ledger.ts';
import type { Workflow } from '../workflow/workflow.ts';

/** What a migration is given. Its process has the scope's lease. */
export interface Migrating {
  runtime: Runtime;
  /** The job or the rollback that is about to run, and what it was asked to do. */
  job: Workflow;
  request: RunRequest;
  scope: string;
  ledger: Ledger;
}

/** A migration may be killed at any point, and is then repeated. So it must do nothing to what is already migrated. */
export type Migration = (context: Migrating) => Promise<void>;
