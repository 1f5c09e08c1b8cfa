import { awaitAll } from '../../base/concurrency.ts';
import type { TableVersions } from '../records/stats.ts';
import { Ledger } from '../state/ledger.ts';
import { recordTableVersions } from '../state/table-versions.ts';
import { fullName, type Table } from '../tables/table.ts';
import type { OnceStep } from '../workflow/step.ts';
import type { Workflow } from '../workflow/workflow.ts';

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
  async execute({ tables, stats }, platform) {
    const { store, warehouse, open } = platform;
    const ledger = new Ledger(store, open.scope);
    const { versions } = await ledger.tableStates();
    const isAsRecorded = (table: Table) => {
      const version = versions[fullName(table)];
      return version === undefined ? Promise.resolve(false) : warehouse.isAt(table, version);
    };
    const agreeing = await awaitAll(tables.map(isAsRecorded));
    const sound = tables.filter((_, n) => agreeing[n]);
    // Their versions are forgotten meanwhile, so that a maintenance that dies does not look like damage. A table that
    // differs already keeps its entry, for the next load to stop at.
    const forgotten = sound.map(fullName);
    const others = Object.fromEntries(Object.entries(versions).filter(([table]) => !forgotten.includes(table)));
    if (sound.length > 0) await ledger.updateTableStates({ versions: others });

    async function maintain(table: Table): Promise<TableVersions> {
      const before = await warehouse.version(table);
      // An unfinished run may have written one that differs, and undoing it takes the older versions.
      if (!(fullName(table) in others)) await warehouse.maintain(table);
      return { table: fullName(table), before, after: await warehouse.version(table) };
    }
    stats.tables = await awaitAll(tables.map(maintain));
    if (sound.length > 0) await recordTableVersions(platform, sound);
  },
};

export const maintenance: Workflow<MaintenanceSettings> = {
  name: 'maintenance',
  scope: (settings) => settings.scope,
  tables: (settings) => settings.tables,
  steps: [maintainTables],
};
