import { mkdir, rename, rm } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { syncFolder } from '../../../base/durability.ts';
import { PermanentError, Unavailable } from '../../../base/errors.ts';
import { counted } from '../../../base/plurals.ts';
import { DeltaTable } from '../../../delta/delta-table.ts';
import type { Engine } from '../../../duckdb/engine.ts';
import { join as joinSql, name, sql } from '../../../sql/index.ts';
import type { Runtime } from '../../ports/runtime.ts';
import { upgradeFormat } from '../../state/format.ts';
import { isLeased } from '../../state/lease.ts';
import { folderOfTable, TABLES_FOLDER } from '../../tables/table-folders.ts';
import { closeOldHome } from '../private-home.ts';
import { copyTable } from './copy-table.ts';
import { MIGRATED_KEY, type MigratingHome, WAREHOUSE_FILE, withFile } from './database-file.ts';
import { type OldTable, OWN_VIEWS, readOldTables } from './version-log.ts';

/**
 * Moves a home's tables from the DuckDB file into Delta tables. All scopes share that file, so this is done for the
 * whole home, under the file's own lock.
 *
 * Until every table has been copied and checked, only the scratch folder is written, and the earlier release can still
 * use the home. After that, whatever is left to do is done by the next run.
 */
export async function migrateHome(runtime: Runtime, migrating: MigratingHome): Promise<void> {
  const { home, reader, onNotice } = migrating;
  const isUnused = await withFile(migrating, 'write', async () => {
    await closeOldHome(home);
    const tables = await readOldTables(reader.engine);
    const left: OldTable[] = [];
    for (const table of tables) if (!(await isInPlace(migrating, table))) left.push(table);
    if (left.length > 0) {
      await refuseDuringRun(runtime);
      onNotice?.(
        `Moving ${counted(left.length, 'table')} from ${WAREHOUSE_FILE} into ${TABLES_FOLDER}. This is done once.`,
      );
      for (const table of left) await copyTable(migrating, table);
      await upgradeFormat(home);
      await refuseDuringRun(runtime);
      for (const table of left) await moveIntoPlace(migrating, table);
    }
    if (!(await hasUsersObjects(reader.engine, tables.length > 0))) return true;
    if (tables.length > 0) await dropOwnObjects(reader.engine);
    await home.put(MIGRATED_KEY, '');
    return false;
  });
  // A log without its database would be replayed into the next file of that name.
  if (isUnused) for (const file of [`${WAREHOUSE_FILE}.wal`, WAREHOUSE_FILE]) await home.remove([file]);
}

/** A run of this release takes its lease after the migration. So one that has it now would go on to write the file. */
async function refuseDuringRun(runtime: Runtime): Promise<void> {
  const scopes = new Set((await runtime.store.list('turns/')).map((key) => `${key.split('/')[1]}`));
  for (const scope of scopes) {
    if (await isLeased(runtime, scope))
      throw new Unavailable(
        `This home's tables must be migrated, but a run is under way in ${scope}. Try again when it has ended.`,
      );
  }
}

/** Whether an earlier attempt has put the table into its folder. Throws if something else is there. */
async function isInPlace({ home, reader }: MigratingHome, old: OldTable): Promise<boolean> {
  const table = new DeltaTable(reader, home, folderOfTable(old));
  if ((await home.list(table.prefix)).length === 0) return false;
  const found = await table.latest().catch(() => undefined);
  if (found?.notes && found.version >= (old.versions.at(-1)?.version ?? 0)) return true;
  throw new PermanentError(
    `The table ${old.id} must move from ${WAREHOUSE_FILE} to ${table.localPath('')}, which holds something else. ` +
      'Move that folder away, and run the same command again.',
  );
}

async function moveIntoPlace({ home, copies }: MigratingHome, table: OldTable): Promise<void> {
  const target = resolve(home.location, folderOfTable(table));
  await mkdir(dirname(target), { recursive: true });
  await rm(target, { recursive: true, force: true });
  await rename(join(copies.location, folderOfTable(table)), target);
  for (const folder of [dirname(target), join(home.location, TABLES_FOLDER), home.location]) await syncFolder(folder);
}

async function hasUsersObjects(engine: Engine, hasOwn: boolean): Promise<boolean> {
  const ownViews = hasOwn ? sql`EXCEPT SELECT 'warehouse', schema_name, view_name FROM (${OWN_VIEWS})` : sql``;
  const found = await engine.rows(sql`
    SELECT 1
    FROM (
      (SELECT database_name, schema_name, view_name FROM duckdb_views() WHERE NOT internal ${ownViews})
      UNION ALL SELECT database_name, schema_name, table_name FROM duckdb_tables() WHERE NOT (${IS_OWN_TABLE})
      UNION ALL SELECT database_name, schema_name, function_name FROM duckdb_functions() WHERE NOT internal
    )
    WHERE database_name = 'warehouse'
    LIMIT 1`);
  return found.length > 0;
}

const IS_OWN_TABLE = sql`schema_name = 'millrace' AND regexp_matches(table_name, '^versions$|@\\d+( undo)?$')`;

/** So that no program goes on reading rows that are out of date. */
async function dropOwnObjects(engine: Engine): Promise<void> {
  const objects = await engine.rows(sql`
    SELECT 'view' AS kind, schema_name, view_name AS name FROM (${OWN_VIEWS})
    UNION ALL
    SELECT 'table', schema_name, table_name
    FROM duckdb_tables()
    WHERE database_name = 'warehouse' AND ${IS_OWN_TABLE}`);
  const drops = objects.map((object) => {
    const kind = object.kind === 'view' ? sql`VIEW` : sql`TABLE`;
    return sql`DROP ${kind} ${name('warehouse', `${object.schema_name}`, `${object.name}`)};`;
  });
  await engine.run(sql`BEGIN; ${joinSql(drops, sql` `)} COMMIT; CHECKPOINT warehouse`);
}
