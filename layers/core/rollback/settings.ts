import type { Table } from '../ports/warehouse.ts';

export const ROLLBACK = 'rollback';

export interface RollbackSettings {
  /** The run to take back. On AWS it is a parameter. */
  run?: string;
  /** The job that writes the tables, and its scope. */
  job: string;
  scope: string;
  tables: Table[];
  beyondRollback?: string;
}
