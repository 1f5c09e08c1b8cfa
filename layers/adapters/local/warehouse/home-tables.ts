import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { unescape as unescaped } from 'node:querystring';
import { MillraceError } from '../../../base/errors.ts';
import { namesInFolder } from '../../../base/folder-names.ts';
import { hasUnmigratedTables } from '../../../core/migrations/warehouse-file/database-file.ts';
import type { UnmigratedTables } from '../../../core/migrations/warehouse-file/unmigrated.ts';
import type { TableName } from '../../../core/tables/table.ts';
import { fullName } from '../../../core/tables/table.ts';
import { DEFAULT_SCHEMA, folderOfTable, SHORTENED, TABLES_FOLDER } from '../../../core/tables/table-folders.ts';
import { TableFault } from '../../../delta/actions.ts';
import { DeltaTable, type Folder, ForeignCommit } from '../../../delta/delta-table.ts';
import { DELTA_LOG } from '../../../delta/log-files.ts';
import type { Reader } from '../../../duckdb/reader.ts';

/** The Delta tables of a home. */
export class HomeTables {
  readonly #home: Folder;
  readonly #unmigrated?: UnmigratedTables;

  /** `unmigrated` stands in for the tables that are not in their folders yet. */
  constructor(home: Folder, unmigrated?: UnmigratedTables) {
    this.#home = home;
    this.#unmigrated = unmigrated;
  }

  /** The table need not exist. */
  async open(reader: Reader, name: TableName): Promise<DeltaTable> {
    const table = new DeltaTable(reader, this.#home, folderOfTable(name));
    if (!this.#unmigrated || existsSync(table.localPath(DELTA_LOG))) return table;
    return new DeltaTable(reader, (await this.#unmigrated.copy(name)) ?? this.#home, table.prefix);
  }

  /** By name. As a rule it opens none of them. */
  async list(reader: Reader): Promise<TableName[]> {
    const found = new Map((await this.#unmigrated?.names())?.map((name) => [fullName(name), name]));
    for (const schema of await this.#foldersIn(TABLES_FOLDER)) {
      for (const folder of await this.#foldersIn(`${TABLES_FOLDER}${schema}`)) {
        const table = new DeltaTable(reader, this.#home, `${TABLES_FOLDER}${schema}/${folder}/`);
        if (!(await table.exists())) continue;
        const name = await nameOf(table, schema, folder);
        if (name && folderOfTable(name) === table.prefix) found.set(fullName(name), name);
      }
    }
    return [...found].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, name]) => name);
  }

  async #foldersIn(folder: string): Promise<string[]> {
    return namesInFolder(join(this.#home.location, folder));
  }
}

async function nameOf(table: DeltaTable, schema: string, folder: string): Promise<TableName | undefined> {
  const stored = folder.startsWith(SHORTENED) ? (await table.latest())?.metaData.name : undefined;
  const name = stored ?? unescaped(folder);
  return schema === DEFAULT_SCHEMA ? { name } : { schema: unescaped(schema), name };
}

/** Does something with a table, and adds its name and a way out to whatever is wrong with it. */
export async function explaining<T>(name: TableName, table: DeltaTable, use: () => Promise<T>): Promise<T> {
  try {
    return await use();
  } catch (error) {
    if (!(error instanceof TableFault)) throw error;
    const otherwise =
      error instanceof ForeignCommit
        ? 'Or run its job on all its input with --resync, which accepts the table as it is.'
        : 'Or delete that folder, and run its job on all its input with --resync.';
    // The error is not a permanent one, for which a commit would be undone over what is there.
    throw new MillraceError(
      `The table ${fullName(name)} ${error.what}. Restore ${table.localPath('')} from a backup. ${otherwise}`,
      { cause: error },
    );
  }
}

/** Whether any run has written a table into the home. */
export const hasTables = (home: string) => existsSync(join(home, TABLES_FOLDER)) || hasUnmigratedTables(home);
