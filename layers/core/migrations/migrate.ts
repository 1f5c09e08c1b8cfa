import type { Runtime } from '../ports/runtime.ts';
import type { RunRequest } from '../records/run-record.ts';
import { FORMAT_VERSION, upgradeFormat } from '../state/format.ts';
import { Ledger } from '../state/ledger.ts';
import { fullName } from '../tables/table.ts';
import { ownsTables, type Workflow } from '../workflow/workflow.ts';
import { claimOldTables } from './1-table-owners.ts';
import { listFilesOfRuns } from './2-files-of-runs.ts';
import { moveJsonShapes } from './3-json-shapes.ts';
import { rehashSnapshots } from './4-snapshot-checksums.ts';
import type { Migration } from './migration.ts';
import { undoUnfinishedRun } from './unfinished-runs.ts';

/*
 * This folder holds all that Millrace knows of earlier formats. A store is migrated one scope at a time, when a run
 * first takes that scope's lease, because a deployed job may touch only its own scope.
 */

/** In order, each with the format that it leads to. Some can only work on the tables that a run lists. */
const MIGRATIONS: { format: number; migrate: Migration; isPerTable?: boolean }[] = [
  { format: 2, migrate: claimOldTables, isPerTable: true },
  { format: 2, migrate: listFilesOfRuns },
  { format: 2, migrate: moveJsonShapes },
  { format: 3, migrate: rehashSnapshots, isPerTable: true },
];

/** Brings the scope of a run that is about to begin up to the present format. Returns the warnings for that run. */
export async function migrateScope(runtime: Runtime, job: Workflow, request: RunRequest): Promise<string[]> {
  const { store } = runtime;
  const scope = job.scope(request.settings);
  const context = { runtime, job, request, scope, ledger: new Ledger(store, scope) };
  // Maintenance changes no row and reads nothing of the ledger but the tables' versions.
  if (!ownsTables(job) && !job.actsFor) return request.dryRun ? [] : undoUnfinishedRun(context);
  const { formatVersion = 1, versions } = await context.ledger.tableStates();
  const isOld = formatVersion < FORMAT_VERSION && (await store.list(`ledger/${scope}/`)).length > 0;
  if (request.dryRun) {
    return isOld
      ? ['An earlier release wrote these tables. A real run would migrate first, so its figures may differ.']
      : [];
  }

  // From here on an earlier release refuses the store.
  if (formatVersion < FORMAT_VERSION) await upgradeFormat(store);
  const hasNewTables = job.tables(request.settings).some((table) => !(fullName(table) in versions));
  for (const { format, migrate, isPerTable } of MIGRATIONS)
    if (format > formatVersion || (isPerTable && hasNewTables)) await migrate(context);
  const warnings = await undoUnfinishedRun(context);
  if (isOld) await context.ledger.updateTableStates({ formatVersion: FORMAT_VERSION });
  return warnings;
}
