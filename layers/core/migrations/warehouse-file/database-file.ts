import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDiskFull, messageOf, PermanentError } from '../../../base/errors.ts';
import type { Folder } from '../../../delta/delta-table.ts';
import type { Reader } from '../../../duckdb/reader.ts';
import { sql } from '../../../sql/index.ts';
import type { ObjectStore } from '../../ports/object-store.ts';
import { TABLES_FOLDER } from '../../tables/table-folders.ts';

/* Before format 3, a home's tables were in one DuckDB file. */

export const WAREHOUSE_FILE = 'warehouse.duckdb';

/** Says that the file holds only what is the user's, so that no run need open it to find that out. */
export const MIGRATED_KEY = `${TABLES_FOLDER}_migrated`;

/** A home, and the means to copy its tables. `copies` is a temporary folder. */
export interface MigratingHome {
  home: ObjectStore;
  copies: Folder;
  reader: Reader;
  onNotice?(text: string): void;
}

export const hasUnmigratedTables = (home: string) =>
  existsSync(join(home, WAREHOUSE_FILE)) && !existsSync(join(home, MIGRATED_KEY));

const LOCKED = /Could not set lock|already open in|used by another process/i;

/**
 * Lends the file as the database `warehouse`. DuckDB admits one writing process or any number of reading ones, so this
 * waits for the others. It returns undefined if one of them has migrated the home meanwhile.
 */
export async function withFile<T>(
  { home, reader: { engine }, onNotice }: MigratingHome,
  mode: 'read' | 'write',
  use: () => Promise<T>,
): Promise<T | undefined> {
  const path = join(home.location, WAREHOUSE_FILE);
  for (let attempt = 0; ; attempt++) {
    if (!hasUnmigratedTables(home.location)) return undefined;
    try {
      await engine.run(sql`ATTACH ${path} AS warehouse (TYPE duckdb, READ_ONLY ${mode === 'read'})`);
      break;
    } catch (cause) {
      if (isDiskFull(cause)) throw cause;
      if (!LOCKED.test(messageOf(cause)))
        throw new PermanentError(`${path} cannot be opened. Restore it from a backup.`, {
          cause,
          detail: messageOf(cause),
        });
      if (attempt === 20) onNotice?.(`Waiting for another program to close ${path}.`);
      await sleep(25 + Math.random() * 50);
    }
  }
  return use().finally(() => engine.run(sql`DETACH warehouse`));
}
