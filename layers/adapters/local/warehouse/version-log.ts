import { VERSION_RETENTION_DAYS } from '../../../core/tables/table.ts';
import type { Engine } from '../../../duckdb/engine.ts';
import { type Column, join, name, type Sql, sameKey, sql } from '../../../sql/index.ts';

/*
 * DuckDB has no time travel, so versions are kept here, without copying tables. What users query is a view of the
 * table's present *generation* in the schema `millrace`. A replace starts a new generation. Any other write
 * changes the present one, and this log says how to take that back: by the run's id, or from a table of the rows that
 * were displaced.
 */

/** One commit of a table, as the log stores it. */
export interface Version {
  version: number;
  generation: number;
  columns: Column[];
  appendedRunId?: string;
  upsertKey?: string[];
  isRemoval?: boolean;
  isBlank?: boolean;
}

export const createLog = sql`
  CREATE SCHEMA IF NOT EXISTS warehouse.millrace;
  CREATE TABLE IF NOT EXISTS warehouse.millrace.versions (
    table_name varchar, version bigint, generation bigint, details varchar, committed_at timestamp
  )`;

/** Without the database's name, so that a view of it also works for someone who opens the file in their own DuckDB. */
export function generationInFile(table: string, generation: number): Sql {
  return name('millrace', `${table}@${generation}`);
}

export function generationTable(table: string, generation: number): Sql {
  return sql`warehouse.${generationInFile(table, generation)}`;
}

/** An upsert's keys and the rows that it displaced, or the rows that were removed. */
export function undoTable(table: string, version: number): Sql {
  return name('warehouse', 'millrace', `${table}@${version} undo`);
}

/** Undoes an append, an upsert or a removal in a copy of its generation. */
export function takeBack(table: string, { version, appendedRunId, upsertKey, isRemoval }: Version, copy: Sql): Sql {
  const undo = undoTable(table, version);
  if (isRemoval) return sql`INSERT INTO ${copy} FROM ${undo};`;
  if (!upsertKey) return sql`DELETE FROM ${copy} WHERE run_id = ${appendedRunId ?? null};`;
  return sql`
    DELETE FROM ${copy} AS stored WHERE EXISTS (FROM ${undo} AS undo WHERE ${sameKey(upsertKey, 'undo', 'stored')});
    INSERT INTO ${copy} SELECT * EXCLUDE (millrace_displaced) FROM ${undo} WHERE millrace_displaced;`;
}

/** Newest first. */
export async function findVersions(engine: Engine, table: string, where: Sql): Promise<Version[]> {
  const rows = await engine.rows(sql`
    SELECT details
    FROM warehouse.millrace.versions
    WHERE table_name = ${table} AND ${where}
    ORDER BY version DESC`);
  return rows.map(({ details }) => JSON.parse(`${details}`));
}

export async function latestVersion(engine: Engine, table: string): Promise<Version | undefined> {
  const latest = sql`version = (SELECT max(version) FROM warehouse.millrace.versions WHERE table_name = ${table})`;
  return (await findVersions(engine, table, latest))[0];
}

export function logVersion(table: string, version: Version): Sql {
  return sql`
    INSERT INTO warehouse.millrace.versions
    VALUES (${table}, ${version.version}, ${version.generation}, ${JSON.stringify(version)}, CAST(now() AS timestamp))`;
}

/**
 * Forgets the versions that were superseded before the retention period, and drops the tables that only they needed.
 */
export async function expireVersions(engine: Engine, table: string): Promise<void> {
  const isOld = sql`committed_at < CAST(now() AS timestamp) - to_days(${VERSION_RETENTION_DAYS})`;
  const [kept, ...expired] = await findVersions(engine, table, isOld);
  if (!kept || expired.length === 0) return;
  const unused = [
    ...expired
      .filter(({ generation }) => generation !== kept.generation)
      .map(({ generation }) => generationTable(table, generation)),
    ...expired
      .filter(({ upsertKey, isRemoval }) => upsertKey || isRemoval)
      .map(({ version }) => undoTable(table, version)),
  ];
  const drops = join(
    unused.map((old) => sql`DROP TABLE IF EXISTS ${old};`),
    sql` `,
  );
  await engine.run(sql`
    BEGIN;
    ${drops}
    DELETE FROM warehouse.millrace.versions WHERE table_name = ${table} AND version < ${kept.version};
    COMMIT`);
}
