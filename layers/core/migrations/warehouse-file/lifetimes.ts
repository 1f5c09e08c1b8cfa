import { groupedBy } from '../../../base/groups.ts';
import { join, name, names, type Sql, sameKey, sql, unionAll } from '../../../sql/index.ts';
import { generationTable, type OldTable, type OldVersion, undoTable } from './version-log.ts';

/*
 * A copy of each version would multiply a table's size by their number. Instead each row is written once, into a file
 * with the rows that came and went in the same two versions as it.
 */

/** Stands for the version in which a row goes, if it lasts as long as its generation. */
export const NEVER = 2 ** 31 - 1;

/**
 * Every row that any of these versions of one generation has. It came in the version `millrace_came`, and is no longer
 * in the version `millrace_went`.
 */
export function rowsWithLifetimes(table: OldTable, first: OldVersion, changes: OldVersion[]): Sql {
  const all = names(first.columns);
  const rows = unionAll([
    sql`SELECT ${all}, ${NEVER} AS millrace_went FROM ${generationTable(table, first.generation)}`,
    ...changes
      .filter(({ upsertKey, isRemoval }) => upsertKey || isRemoval)
      .map(({ version, upsertKey }) => {
        const isGone = upsertKey ? sql`millrace_displaced` : true;
        return sql`SELECT ${all}, ${version} AS millrace_went FROM ${undoTable(table, version)} WHERE ${isGone}`;
      }),
  ]);
  // A row came with the last write of its key before it went.
  const causes = [...appendsOf(changes), ...upsertsOf(table, changes)];
  const joins = causes.map(({ key, writes }, n) => {
    const alias = `cause_${n}`;
    return sql`
      LEFT JOIN (
        SELECT *, lead(millrace_version, 1, ${NEVER}) OVER by_key AS millrace_next
        FROM (${writes})
        WINDOW by_key AS (PARTITION BY ${join(key.map((column) => name(column)))} ORDER BY millrace_version)
      ) AS ${name(alias)}
        ON ${sameKey(key, 'stored', alias)}
        AND stored.millrace_went > ${name(alias, 'millrace_version')}
        AND stored.millrace_went <= ${name(alias, 'millrace_next')}`;
  });
  const versions = causes.map((_, n) => name(`cause_${n}`, 'millrace_version'));
  return sql`
    SELECT stored.*, greatest(${join([first.version, ...versions])}) AS millrace_came
    FROM (${rows}) AS stored ${join(joins, sql` `)}`;
}

/** Writes that may have brought a row: `millrace_version`, and the values of the `key` columns that it then has. */
interface Cause {
  key: string[];
  writes: Sql;
}

/** All rows of a run count as coming with its first append, as undoing that removed them all. */
function appendsOf(changes: OldVersion[]): Cause[] {
  const appends = changes.flatMap(({ appendedRunId, version }) =>
    appendedRunId ? sql`(${appendedRunId}, ${version})` : [],
  );
  if (appends.length === 0) return [];
  const writes = sql`
    SELECT run_id, min(version) AS millrace_version
    FROM (VALUES ${join(appends)}) AS appends(run_id, version)
    GROUP BY run_id`;
  return [{ key: ['run_id'], writes }];
}

function upsertsOf(table: OldTable, changes: OldVersion[]): Cause[] {
  const upserts = changes.filter(({ upsertKey }) => upsertKey);
  return groupedBy(upserts, ({ upsertKey }) => JSON.stringify(upsertKey)).map((group) => {
    const key = group[0]?.upsertKey ?? [];
    const keysOf = ({ version }: OldVersion) => sql`
      SELECT ${join(key.map((column) => name(column)))}, ${version} AS millrace_version
      FROM ${undoTable(table, version)}
      WHERE NOT millrace_displaced`;
    return { key, writes: unionAll(group.map(keysOf)) };
  });
}
