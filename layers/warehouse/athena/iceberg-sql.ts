import { cast, definitions, join, name, names, type Sql, sql } from '../../sql/sql.ts';
import { conformed } from '../shared-sql.ts';
import { type Table, VERSION_RETENTION_DAYS } from '../warehouse.ts';

export function createTable(target: Sql, table: Table, location: string): Sql {
  return sql`
    CREATE TABLE IF NOT EXISTS ${target} (${definitions(table.columns)})
    LOCATION ${location}
    TBLPROPERTIES (
      'table_type' = 'ICEBERG',
      'vacuum_max_snapshot_age_seconds' = ${String(VERSION_RETENTION_DAYS * 24 * 60 * 60)}
    )`;
}

/**
 * Athena has no INSERT OVERWRITE and no transactions, but one MERGE is one snapshot. Its source lists each value of the
 * first column that is stored, to be deleted, and the new rows, which match nothing. So no stored row matches twice.
 */
export function replaceRows(target: Sql, table: Table, query: Sql): Sql {
  const [first] = table.columns;
  const bucket = first ? sql`coalesce(${cast(name('stored', first.name), 'text')}, '')` : sql`''`;
  const nulls = table.columns.map((column) => cast(null, column.type));
  const values = table.columns.map((column) => name('changes', column.name));
  return sql`
    MERGE INTO ${target} AS stored
    USING (
      SELECT ${cast(null, 'text')} AS millrace_doomed, ${names(table.columns)}
      FROM (${conformed(query, table.columns)}) AS added
      UNION ALL
      SELECT DISTINCT ${bucket}, ${join(nulls)} FROM ${target} AS stored
    ) AS changes
    ON ${bucket} = changes.millrace_doomed
    WHEN MATCHED THEN DELETE
    WHEN NOT MATCHED THEN INSERT (${names(table.columns)}) VALUES (${join(values)})`;
}

export function unload(query: Sql, location: string): Sql {
  return sql`UNLOAD (${query}) TO ${location} WITH (format = 'PARQUET', compression = 'SNAPPY')`;
}
