import { awaitAll } from '../../base/concurrency.ts';
import { PermanentError } from '../../base/errors.ts';
import type { ObjectStore } from '../ports/object-store.ts';
import type { WarehouseAdmin } from '../ports/warehouse.ts';
import { findRecord } from '../records/run-record.ts';
import { ownerKeyOf } from '../tables/ownership.ts';
import { fullName, type Table, tableLoadId, type Versions } from '../tables/table.ts';
import { Ledger, type TableStates } from './ledger.ts';
import type { OpenRun } from './open-run.ts';
import { inspectOpenRun, isUnfinished } from './run-state.ts';

/*
 * The ledger says which input is in the tables, which is true only while they are as the last run left them. After a
 * partial restore from a backup they are not, and a run that trusted the ledger would lose rows.
 */

/** The scope's store and warehouse, and the run that has its lease. */
interface Scope {
  store: ObjectStore;
  warehouse: WarehouseAdmin;
  open: OpenRun;
}

export async function versionsOf(warehouse: WarehouseAdmin, tables: Table[]): Promise<Versions> {
  const versions = await awaitAll(tables.map((table) => warehouse.version(table)));
  return Object.fromEntries(tables.map((table, n) => [fullName(table), versions[n] ?? null]));
}

/** Notes the tables' present versions in the ledger, and returns them. */
export async function recordTableVersions(scope: Scope, tables: Table[], more?: Partial<TableStates>) {
  const versions = await versionsOf(scope.warehouse, tables);
  const ledger = new Ledger(scope.store, scope.open.scope);
  await ledger.updateTableStates({ versions: { ...(await ledger.tableStates()).versions, ...versions }, ...more });
  return versions;
}

/**
 * For work that changes the tables without a commit. The ledger forgets their versions meanwhile, so that a run that
 * dies does not look like damage.
 */
export async function withVersionsForgotten(scope: Scope, tables: Table[], work: () => Promise<void>): Promise<void> {
  if (tables.length === 0) return work();
  const ledger = new Ledger(scope.store, scope.open.scope);
  const forgotten = tables.map(fullName);
  const others = Object.entries((await ledger.tableStates()).versions).filter(([table]) => !forgotten.includes(table));
  await ledger.updateTableStates({ versions: Object.fromEntries(others) });
  await work();
  await recordTableVersions(scope, tables);
}

/** Accepts the tables as they are. All that the ledger lists so far becomes stale, and is read again if given. */
export const resyncTables = (scope: Scope, tables: Table[]) =>
  recordTableVersions(scope, tables, { resyncedBy: scope.open.runId });

/** Throws unless the tables are as the ledger says. `job` is the one that loads them. */
export async function checkTableVersions(scope: Scope, tables: Table[], job: string): Promise<void> {
  const { store, warehouse, open } = scope;
  const ledger = new Ledger(store, open.scope);
  const [{ versions, resyncedBy }, loads] = await Promise.all([
    ledger.tableStates(),
    ledger.lookUp(tables.map(tableLoadId)),
  ]);

  async function mismatchOf(table: Table): Promise<string | undefined> {
    const load = loads.get(tableLoadId(table));
    const expected = versions[fullName(table)];
    if (expected !== undefined && (load || table.outlastsRollback || resyncedBy)) {
      if (await warehouse.isAt(table, expected)) return undefined;
      const found = await warehouse.version(table);
      return found === null
        ? 'is missing'
        : `is at version ${found}, but the last run left it at ${expected ?? 'none'}`;
    }
    // Without a version, as after a maintenance that died, only a table or a ledger that is missing can be noticed.
    if (load) {
      if ((await warehouse.version(table)) !== null) return undefined;
      const record = await findRecord(store, { job, runId: load.runId });
      return record?.writes?.some((write) => write.table === fullName(table) && write.rowCount)
        ? 'is missing'
        : undefined;
    }
    const isClaimed = !table.outlastsRollback && (await store.get(ownerKeyOf(table)));
    return isClaimed && (await warehouse.size(table))?.rows ? 'has rows that the ledger knows nothing of' : undefined;
  }

  const mismatches = await awaitAll(tables.map(mismatchOf));
  const first = tables.findIndex((_, n) => mismatches[n]);
  const table = tables[first];
  if (!table) return;
  // A dry run does not finish an interrupted run first, and that one has written since.
  const left = await inspectOpenRun(store, job, open.scope);
  if (left && isUnfinished(left.state)) return;
  throw new PermanentError(
    `The table ${fullName(table)} ${mismatches[first]}, as after a partial restore from a backup ` +
      "or another program's write. " +
      'Restore the tables and the ledger from the same backup. ' +
      `Or run ${job} on all its input with --resync, which keeps the tables as they are and reads every file again.`,
  );
}
