import { settleAll } from '../../base/concurrency.ts';
import { fullName, type Table } from '../ports/warehouse.ts';
import { defineJob } from '../workflow/job.ts';
import type { Run } from '../workflow/run.ts';
import { once } from '../workflow/step.ts';

export interface MaintenanceSettings {
  /** The scope of the job that writes the tables. Maintenance commits too, so it waits for the same turn. */
  scope: string;
  tables: Table[];
}

/** It changes no row, so there is nothing to undo and it needs no `commit` step. */
const maintainTables = once('maintain-tables', async ({ warehouse, settings, stats }: Run<MaintenanceSettings>) => {
  const maintain = async (table: Table) => {
    const before = await warehouse.version(table);
    await warehouse.maintain(table);
    return { table: fullName(table), before, after: await warehouse.version(table) };
  };
  stats.tables = await settleAll(settings.tables.map(maintain));
});

export const maintenance = defineJob<MaintenanceSettings>({
  name: 'maintenance',
  scope: (settings) => settings.scope,
  tables: (settings) => settings.tables,
  steps: [maintainTables],
});
