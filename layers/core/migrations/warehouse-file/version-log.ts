import { groupedBy } from '../../../base/groups.ts';
import type { Engine } from '../../../duckdb/engine.ts';
import { type Column, name, type Sql, sql } from '../../../sql/index.ts';
import type { TableName } from '../../tables/table.ts';

/*
 * In the file, a table is a view of its present *generation* in the schema `millrace`. A replace started a new
 * generation. Any other write changed the present one, and a log says how to undo that: by the run's id, or from a
 * table of the rows that were displaced.
 */

/** One commit of a table. */
export interface OldVersion {
  version: number;
  generation: number;
  columns: Column[];
  timestamp: number;
  appendedRunId?: string;
  upsertKey?: string[];
  isRemoval?: boolean;
  isBlank?: boolean;
}

/** A table of the file. Its versions are in order, and have no gaps. */
export interface OldTable extends TableName {
  id: string;
  versions: OldVersion[];
}

export const generationTable = ({ id }: OldTable, generation: number): Sql =>
  name('warehouse', 'millrace', `${id}@${generation}`);

/** The rows that a removal removed. For an upsert: the rows that it displaced, and its keys. */
export const undoTable = ({ id }: OldTable, version: number): Sql =>
  name('warehouse', 'millrace', `${id}@${version} undo`);

/** The views that show Millrace's tables, with those tables' ids. */
export const OWN_VIEWS = sql`
  SELECT schema_name, view_name, concat_ws('.', nullif(schema_name, 'main'), view_name) AS id
  FROM duckdb_views()
  WHERE database_name = 'warehouse' AND id IN (SELECT table_name FROM warehouse.millrace.versions)`;

export async function readOldTables(engine: Engine): Promise<OldTable[]> {
  const logs = await engine.rows(sql`
    SELECT 1
    FROM duckdb_tables()
    WHERE (database_name, schema_name, table_name) = ('warehouse', 'millrace', 'versions')`);
  if (logs.length === 0) return [];
  const rows = await engine.rows(sql`
    SELECT table_name, schema_name, view_name, details, epoch_ms(committed_at) AS timestamp
    FROM warehouse.millrace.versions LEFT JOIN (${OWN_VIEWS}) ON id = table_name
    ORDER BY table_name, version`);
  return groupedBy(rows, (row) => `${row.table_name}`).map((log) => {
    const id = `${log[0]?.table_name}`;
    // The user may have dropped the view.
    const [, prefix, rest = id] = /^([^.]*)\.(.*)$/s.exec(id) ?? [];
    const schema = log[0]?.schema_name ?? prefix;
    return {
      id,
      schema: schema === 'main' ? undefined : schema,
      name: log[0]?.view_name ?? rest,
      versions: log.map(({ details, timestamp }) => ({ ...JSON.parse(`${details}`), timestamp: Number(timestamp) })),
    };
  });
}
