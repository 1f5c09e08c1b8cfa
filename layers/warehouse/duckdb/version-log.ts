import type { Engine } from '../../duckdb/engine.ts';
import { join, name, type Sql, sql } from '../../sql/sql.ts';
import { VERSION_RETENTION_DAYS } from '../warehouse.ts';

/*
 * DuckDB has no time travel, so versions are kept here, without copying rows. What users query is a view of the table's
 * present *generation* in the schema `millrace`. An append adds rows to that generation, a replace starts a new one, and
 * this log says which version is which generation, and which run's rows it added.
 */

export interface Version {
  version: number;
  generation: number;
}

export const createLog = sql`
  CREATE SCHEMA IF NOT EXISTS warehouse.millrace;
  CREATE TABLE IF NOT EXISTS warehouse.millrace.versions (
    table_name varchar, version bigint, generation bigint, appended_run_id varchar, committed_at timestamp
  )`;

/** Without the database's name, so that a view of it also works for someone who opens the file in their own DuckDB. */
export function generationInFile(table: string, generation: number): Sql {
  return name('millrace', `${table}@${generation}`);
}

export function generationTable(table: string, generation: number): Sql {
  return sql`warehouse.${generationInFile(table, generation)}`;
}

/** The given version of a table, or else its latest. */
export async function findVersion(engine: Engine, table: string, wanted?: number): Promise<Version | undefined> {
  const [row] = await engine.rows(sql`
    SELECT version, generation FROM warehouse.millrace.versions
    WHERE table_name = ${table} AND version = coalesce(${wanted ?? null}, version)
    ORDER BY version DESC LIMIT 1`);
  return row && { version: Number(row.version), generation: Number(row.generation) };
}

export function logVersion(table: string, { version, generation }: Version, appendedRunId: string | null): Sql {
  return sql`
    INSERT INTO warehouse.millrace.versions
    VALUES (${table}, ${version}, ${generation}, ${appendedRunId}, CAST(now() AS timestamp))`;
}

/** The runs whose rows were added to a version's generation after that version. */
export function runsAppendedAfter(table: string, { version, generation }: Version): Sql {
  return sql`
    SELECT appended_run_id FROM warehouse.millrace.versions
    WHERE table_name = ${table} AND generation = ${generation} AND version > ${version} AND appended_run_id IS NOT NULL`;
}

/** Forgets the versions that were superseded before the retention period, and drops the generations that only they used. */
export async function expireVersions(engine: Engine, table: string): Promise<void> {
  const [row] = await engine.rows(sql`
    SELECT min(version) AS oldest,
      max(version) FILTER (committed_at < CAST(now() AS timestamp) - to_days(${VERSION_RETENTION_DAYS})) AS kept
    FROM warehouse.millrace.versions WHERE table_name = ${table}`);
  if (!row?.kept || row.kept === row.oldest) return;
  const kept = Number(row.kept);
  const unused = await engine.rows(sql`
    SELECT generation FROM warehouse.millrace.versions WHERE table_name = ${table}
    GROUP BY generation HAVING max(version) < ${kept}`);
  const drops = unused.map(({ generation }) => sql`DROP TABLE ${generationTable(table, Number(generation))};`);
  await engine.run(sql`
    BEGIN;
    ${join(drops, sql` `)}
    DELETE FROM warehouse.millrace.versions WHERE table_name = ${table} AND version < ${kept};
    COMMIT`);
}
