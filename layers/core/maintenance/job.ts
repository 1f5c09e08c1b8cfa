import { awaitAll } from '../../base/concurrency.ts';
import type { TableVersions } from '../records/stats.ts';
import { Ledger } from '../state/ledger.ts';
import { withVersionsForgotten } from '../state/table-versions.ts';
import { fullName, type Table } from '../tables/table.ts';
import type { OnceStep } from '../workflow/step.ts';
import type { Workflow } from '../workflow/workflow.ts';
import { applyRetention } from './retention.ts';
import type { MaintenanceSettings } from './settings.ts';
import { MAINTENANCE } from './settings.ts';

/** It changes no row, so there is nothing to undo and it needs no `commit` step. */
const maintainTables: OnceStep<MaintenanceSettings, void> = {
  kind: 'once',
  name: 'maintain-tables',
  async execute({ tables, stats }, platform) {
    const { store, warehouse, open } = platform;
    const { versions } = await new Ledger(store, open.scope).tableStates();
    const isAsRecorded = (table: Table) => {
      const version = versions[fullName(table)];
      return version === undefined ? Promise.resolve(false) : warehouse.isAt(table, version);
    };
    const agreeing = await awaitAll(tables.map(isAsRecorded));
    // A table that differs already keeps its entry in the ledger, for the next load to stop at.
    const sound = tables.filter((_, n) => agreeing[n]);

    async function maintain(table: Table): Promise<TableVersions> {
      const before = await warehouse.version(table);
      // An unfinished run may have written one that differs, and undoing it takes the older versions.
      if (sound.includes(table) || !(fullName(table) in versions)) await warehouse.maintain(table);
      return { table: fullName(table), before, after: await warehouse.version(table) };
    }
    await withVersionsForgotten(platform, sound, async () => {
      stats.tables = await awaitAll(tables.map(maintain));
    });
  },
};

export const maintenance: Workflow<MaintenanceSettings> = {
  name: MAINTENANCE,
  scope: (settings) => settings.scope,
  tables: (settings) => settings.tables,
  steps: [maintainTables, applyRetention],
};
