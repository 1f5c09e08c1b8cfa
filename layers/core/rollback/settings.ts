import type { Table } from '../tables/table.ts';

export const ROLLBACK = 'rollback';

/** A rollback works in the scope of the run that it takes back. */
export interface RollbackSettings {
  /** The run to take back. On AWS it is a parameter. */
  run?: string;
  /** The job that writes the tables, and its scope. */
  job: string;
  scope: string;
  tables: Table[];
  /** What the rollback must say that it leaves behind. */
  beyondRollback?: string;
}
