import type { Folder } from '../../../delta/delta-table.ts';
import { fullName, type TableName } from '../../tables/table.ts';
import { copyTable } from './copy-table.ts';
import { hasUnmigratedTables, type MigratingHome, withFile } from './database-file.ts';
import type { OldTable } from './version-log.ts';
import { readOldTables } from './version-log.ts';

/** The tables that are still in the DuckDB file, for a command that may not change the home. */
export interface UnmigratedTables {
  names(): Promise<TableName[]>;
  /** Copies a table's latest version into a temporary folder, and returns that. Undefined if there is no such table. */
  copy(name: TableName): Promise<Folder | undefined>;
}

/** Undefined if the home has none. */
export function unmigratedTables(migrating: MigratingHome): UnmigratedTables | undefined {
  if (!hasUnmigratedTables(migrating.home.location)) return undefined;
  // The file can be attached only once at a time.
  let last: Promise<unknown> = Promise.resolve();
  const copied = new Map<string, Promise<Folder | undefined>>();
  function reading<T>(use: (tables: OldTable[]) => T | Promise<T>): Promise<T | undefined> {
    const read = () => withFile(migrating, 'read', async () => use(await readOldTables(migrating.reader.engine)));
    const next = last.then(read, read);
    last = next;
    return next;
  }

  async function copyLatest(table?: OldTable): Promise<Folder | undefined> {
    if (table) await copyTable(migrating, { ...table, versions: table.versions.slice(-1) });
    return table && migrating.copies;
  }
  return {
    names: async () => (await reading((tables) => tables.map(({ schema, name }) => ({ schema, name })))) ?? [],
    copy(name) {
      const id = fullName(name);
      const copy = copied.get(id) ?? reading((tables) => copyLatest(tables.find((table) => table.id === id)));
      copied.set(id, copy);
      return copy;
    },
  };
}
