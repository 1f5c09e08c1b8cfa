import { PART, rowsOfRun, withRunId } from '../../../core/tables/shared-sql.ts';
import { type Table, VERSION_RETENTION_DAYS } from '../../../core/tables/table.ts';
import {
  type ColumnType,
  cast,
  conformed,
  countRows,
  definitions,
  join,
  name,
  names,
  type Sql,
  sameKey,
  sql,
} from '../../../sql/index.ts';

/** A MERGE with two WHEN clauses has been seen to fail from about 321 columns on. */
export const canMerge = ({ columns }: Table) => columns.length <= 300;

export function createTable(target: Sql, table: Table, location: string, isParted = false): Sql {
  const columns = isParted ? [...table.columns, PART] : table.columns;
  return sql`
    CREATE TABLE IF NOT EXISTS ${target} (${definitions(columns)})
    ${isParted ? sql`PARTITIONED BY (${name(PART.name)})` : sql``}
    LOCATION ${location}
    TBLPROPERTIES (
      'table_type' = 'ICEBERG',
      ${upkeep(VERSION_RETENTION_DAYS)}
    )`;
}

export const keepSnapshots = (target: Sql, days: number) =>
  sql`ALTER TABLE ${target} SET TBLPROPERTIES (${upkeep(days)})`;

/** Each replace leaves one delete file, and by default OPTIMIZE passes over a file that has only one. */
const upkeep = (days: number) => sql`
  'vacuum_max_snapshot_age_seconds' = ${String(days * 86_400)},
  'optimize_rewrite_delete_file_threshold' = '1'`;

export function insertOnce(target: Sql, table: Table, query: Sql, runId: string, earlier: number): Sql {
  return sql`
    INSERT INTO ${target} (${names(table.columns)})
    ${withRunId(table, query, runId)}
    WHERE (${countRows(rowsOfRun(target, runId))}) = ${earlier}`;
}

export function insertAfter(target: Sql, table: Table, query: Sql, rowsBefore: number): Sql {
  return sql`
    INSERT INTO ${target} (${names(table.columns)})
    ${conformed(query, table.columns)}
    WHERE (SELECT count(*) FROM ${target}) = ${rowsBefore}`;
}

/** The query has the new table's columns, in their order and types. */
export const fillOnce = (target: Sql, query: Sql) => sql`
  INSERT INTO ${target}
  SELECT * FROM (${query}) AS added
  WHERE NOT EXISTS (SELECT 1 FROM ${target})`;

/**
 * Athena has no INSERT OVERWRITE and no transactions, but one MERGE is one snapshot. Its source lists the keys to
 * delete, each once, and the new rows, which match nothing. So no stored row matches twice.
 */
function swapRows(
  target: Sql,
  table: Table,
  added: Sql,
  doomed: { from: Sql; key: { of: Sql; type: ColumnType }[] },
): Sql {
  const marker = (n: number) => name(`millrace_doomed_${n}`);
  const nulls = (columns: { type: ColumnType }[]) => join(columns.map(({ type }) => cast(null, type)));
  const matches = join(
    doomed.key.map(({ of, type }, n) => sql`${typed(of, type)} = ${typed(sql`changes.${marker(n)}`, type)}`),
    sql` AND `,
  );
  const keys = join(doomed.key.map(({ of }, n) => sql`${of} AS ${marker(n)}`));
  const values = join(table.columns.map((column) => typed(name('changes', column.name), column.type)));
  return sql`
    MERGE INTO ${target} AS stored
    USING (
      SELECT ${nulls(doomed.key)}, ${names(table.columns)} FROM (${conformed(added, table.columns)}) AS added
      UNION ALL
      SELECT *, ${nulls(table.columns)} FROM (SELECT DISTINCT ${keys} FROM ${doomed.from} AS stored)
    ) AS changes (${join(doomed.key.map((_, n) => marker(n)))}, ${names(table.columns)})
    ON ${matches}
    WHEN MATCHED THEN DELETE
    WHEN NOT MATCHED AND changes.${marker(0)} IS NULL THEN INSERT (${names(table.columns)}) VALUES (${values})`;
}

/** A MERGE that names a nested value without a cast has been seen to run until Athena's time limit. */
const typed = (value: Sql, type: ColumnType) => (typeof type === 'string' ? value : cast(value, type));

/** Any column serves as the key here, as all its stored values are deleted. */
export function replaceRows(target: Sql, table: Table, query: Sql): Sql {
  const column = table.columns.find(({ type }) => typeof type === 'string' && type !== 'binary');
  const of = column ? sql`coalesce(${cast(name('stored', column.name), 'text')}, '')` : cast('', 'text');
  return swapRows(target, table, query, { from: target, key: [{ of, type: 'text' }] });
}

export function upsertRows(target: Sql, table: Table, query: Sql, key: string[], replaced: Sql): Sql {
  const columns = table.columns.filter((column) => key.includes(column.name));
  const from = sql`(${conformed(replaced, columns)})`;
  return swapRows(target, table, query, {
    from,
    key: columns.map((column) => ({ of: name('stored', column.name), type: column.type })),
  });
}

/** What an upsert leaves in the table. */
export function rowsAfterUpsert(target: Sql, table: Table, query: Sql, key: string[], replaced: Sql): Sql {
  const keyColumns = table.columns.filter((column) => key.includes(column.name));
  return sql`
    SELECT ${names(table.columns)}
    FROM ${target} AS stored
    WHERE NOT EXISTS (
      SELECT 1 FROM (${conformed(replaced, keyColumns)}) AS doomed WHERE ${sameKey(key, 'doomed', 'stored')}
    )
    UNION ALL
    ${conformed(query, table.columns)}`;
}

export function unload(query: Sql, location: string, isParted: boolean): Sql {
  const parts = isParted ? sql`, partitioned_by = ARRAY[${PART.name}]` : sql``;
  return sql`UNLOAD (${query}) TO ${location} WITH (format = 'PARQUET', compression = 'SNAPPY'${parts})`;
}
