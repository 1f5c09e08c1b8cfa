import type { Table } from '../tables/table.ts';

export const MAINTENANCE = 'maintenance';

/** For how many days each kind is kept. One that is missing is kept for ever. */
export interface Retention {
  rejects?: number;
  runs?: number;
  outputs?: number;
}

/** The tables and the runs of one scope. */
export interface MaintenanceSettings {
  /** The job that writes the tables, and its scope. Maintenance commits too, so it takes the same lease. */
  job: string;
  scope: string;
  tables: Table[];
  retentionDays?: Retention;
  /** A regular expression for the keys of the files that the job delivers, if it delivers any. */
  deliveredFiles?: string;
  /** The job can replace what any of its loads gave, for which it needs that load's record. */
  replacesLoads?: boolean;
}
