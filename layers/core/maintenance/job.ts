import { settleAll } from '../../base/concurrency.ts';
import type { TableVersions } from '../records/stats.ts';
import type { Table } from '../tables/table.ts';
import { fullName } from '../tables/table.ts';
import { defineJob } from '../workflow/job.ts';
import type { OnceStep } from '../workflow/step.ts';

/** The tables of one scope. */
export interface MaintenanceSettings {
  /** The scope of the job that writes the tables. Maintenance commits too, so it takes the same lease. */
  scope: string;
  tables: Table[];
}

/** It changes no row, so there is nothing to undo and it needs no `commit` step. */
const maintainTables: OnceStep<MaintenanceSettings, void> = {
  kind: 'once',
  name: 'maintain-tables',
  async execute({ tables, stats }, { warehouse }) {
    async function maintain(table: Table): Promise<TableVersions> {
      const before = await warehouse.version(table);
      await warehouse.maintain(table);
      return { table: fullName(table), before, after: await warehouse.version(table) };
    }
    stats.tables = await settleAll(tables.map(maintain));
  },
};

export const maintenance = defineJob<MaintenanceSettings>({
  name: 'maintenance',
  scope: (settings) => settings.scope,
  tables: (settings) => settings.tables,
  steps: [maintainTables],
});
