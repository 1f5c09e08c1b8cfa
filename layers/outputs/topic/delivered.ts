import type { WarehouseReader } from '../../core/ports/warehouse.ts';
import type { LoadHistory } from '../../core/state/ledger.ts';
import { type Table, tableLoadId } from '../../core/tables/table.ts';
import { columns, names, type Sql, sql } from '../../sql/index.ts';

/*
 * A rollback takes a table back, but not what consumers were sent. So it first copies a published table
 * into a side table, which then says what consumers have, until the next load succeeds.
 */

/** The side table exists from the first rollback on. */
export const deliveredTable = ({ schema, name }: Table): Table => ({
  schema,
  name: `${name}__delivered`,
  columns: [],
  outlastsRollback: true,
});

/** True for a key that an unfinished run may or may not have sent. */
export const IN_DOUBT = columns({ millrace_in_doubt: 'boolean' });

/** Null in all rows but one, which is there for the rollback's id alone. */
export const SAVED_BY = columns({ millrace_saved_by: 'text' });

/** What consumers have. */
export interface Delivered {
  /** With the table's columns, and `IN_DOUBT`. Missing if nothing was ever sent. */
  rows?: Sql;
  /** The rollback since which the table itself does not show it. */
  rolledBackBy?: string;
}

export async function deliveredRows(
  { warehouse, history }: { warehouse: WarehouseReader; history: LoadHistory },
  table: Table,
): Promise<Delivered> {
  const side = deliveredTable(table);
  const lastLoad = (await history.lookUp([tableLoadId(table)])).get(tableLoadId(table));
  if (await warehouse.columnsOf(side)) {
    const [saved] = await warehouse.select(sql`SELECT max(millrace_saved_by) AS run_id FROM ${warehouse.table(side)}`);
    // Run ids sort by time.
    if (saved?.run_id && saved.run_id > (lastLoad?.runId ?? '')) {
      const rows = sql`
        SELECT ${names([...table.columns, ...IN_DOUBT])}
        FROM ${warehouse.table(side)}
        WHERE millrace_saved_by IS NULL`;
      return { rows, rolledBackBy: saved.run_id };
    }
  }
  if (!(await warehouse.columnsOf(table))) return {};
  // A resynced table may be older than what consumers have.
  const isInDoubt = !lastLoad || lastLoad.isStale === true;
  return {
    rows: sql`SELECT ${names(table.columns)}, ${isInDoubt} AS millrace_in_doubt FROM ${warehouse.table(table)}`,
  };
}
