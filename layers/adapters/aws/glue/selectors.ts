import { checksumOf } from '../../../base/checksum.ts';
import { InputError } from '../../../base/errors.ts';
import type { ForeignTable } from '../../../core/ports/warehouse.ts';
import { holdsContent } from '../../../core/state/ledger.ts';
import type { Load } from '../../../core/state/load.ts';
import type { Run } from '../../../core/workflow/run.ts';
import { cast, join, name, type Sql, sql } from '../../../sql/index.ts';

/** Which rows of a table a run is to read, and what the ledger is to remember if not the table's checksum. */
export interface Selection {
  where: Sql;
  loads?: Load[];
}

/** The whole table once, the rows of its new files, or those of one day. */
export type WantedRows = 'once' | 'new rows' | { column: string; date: string };

export function selectorOf(wanted: WantedRows): Selector {
  if (typeof wanted !== 'string') return onDate(wanted.column, wanted.date);
  return wanted === 'once' ? onlyOnce : inNewFiles;
}

/** Gives nothing if there is nothing to read. */
type Selector = (run: Run, table: ForeignTable) => Promise<Selection | undefined>;

/** The whole table, unless it has been loaded. */
const onlyOnce: Selector = async (run, table) => {
  const entry = (await run.history.lookUp([table.name])).get(table.name);
  const isLoaded = !run.request.force && entry !== undefined && !entry.isStale;
  return isLoaded ? undefined : { where: sql`true` };
};

/** Leaves room for the rest of a statement within Athena's 256 KiB. */
const MAX_PATH_BYTES = 200_000;

/**
 * The rows of those files of the table that have not been loaded. A watermark would lose a row that is committed later
 * than a newer one; a file is new whatever its rows say. Rows may come again, as when the table is compacted.
 */
const inNewFiles: Selector = async (run, table) => {
  if (!table.fileVersion)
    throw new InputError(`${table.name} is a view, whose new rows cannot be told. Name a table, or load it once.`);
  const files = await run.warehouse.select(
    sql`SELECT DISTINCT "$path" AS path, ${table.fileVersion} AS version FROM ${table.rows}`,
  );
  const all = files.map(({ path, version }) => ({ path, id: `${table.name} ${path}`, sha256: checksumOf([version]) }));
  const loaded = await run.history.lookUp(run.request.force ? [] : all.map(({ id }) => id));
  const unread = all.filter(({ id, sha256 }) => !holdsContent(loaded.get(id), sha256));
  if (unread.length === 0) return undefined;
  const paths = unread.map(({ path }) => `${path}`).sort();
  return {
    where: Buffer.byteLength(JSON.stringify(paths)) < MAX_PATH_BYTES ? sql`"$path" IN (${join(paths)})` : sql`true`,
    loads: unread.map(({ id, sha256 }) => ({ id, sha256, bytes: 0 })),
  };
};

/** The rows of one day. The column is compared as it is, so that Athena leaves the other partitions alone. */
function onDate(column: string, date: string): Selector {
  return async (_, { columns }) => {
    const value = name(column);
    const digits = date.replaceAll('-', '');
    const type = columns.find((found) => found.name === column)?.as;
    if (type === 'date') return { where: sql`${value} = ${cast(date, 'date')}` };
    if (type === 'timestamp') return { where: sql`CAST(${value} AS date) = ${cast(date, 'date')}` };
    if (type === 'text') return { where: sql`${value} IN (${date}, ${digits}, ${date.replaceAll('-', '/')})` };
    return { where: sql`${value} = ${Number(digits)}` };
  };
}
