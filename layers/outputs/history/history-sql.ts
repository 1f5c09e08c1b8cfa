import { fromExact } from '../../core/tables/exact-timestamps.ts';
import { aliased, join, type Sql, sql } from '../../sql/index.ts';
import { columnsIn, type HistoryDefinition, sequenceOf } from './definition.ts';
import { withEarlierValues } from './partial-updates-sql.ts';
import { logged } from './tables.ts';
import { tiesIn, withoutTies } from './ties-sql.ts';

/** The history that these events make. They must be all that the log has of their keys. */
export function historyOf(events: Sql, definition: HistoryDefinition, ties = tiesIn(events, definition)): Sql {
  const key = join(columnsIn(definition, 'key').map(logged));
  const sequence = sequenceOf(definition);
  const inOrder = sql`PARTITION BY ${key} ORDER BY ${logged(sequence)}`;
  const stored = columnsIn(definition, 'key', 'tracked', 'untracked');
  const values = aliased(stored.map((column) => [column.name, fromExact(column, logged(column))]));
  const compared = [sql`millrace_deletes`, ...columnsIn(definition, 'tracked').map(logged)];
  const nextDiffers = compared.map((value) => sql`${value} IS DISTINCT FROM lead(${value}) OVER by_key`);

  const single = definition.ignoresNulls
    ? withEarlierValues(events, definition)
    : withoutTies(events, ties, definition);

  // millrace_deletes is never null, so a key's last event differs from the nothing that follows it.
  const followed = sql`
    SELECT *,
      lead(${logged(sequence)}) OVER by_key AS millrace_end,
      first_value(${logged(sequence)}) OVER by_key AS millrace_first,
      ${join(nextDiffers, sql` OR `)} AS millrace_ends_version
    FROM (${single}) AS events
    WINDOW by_key AS (${inOrder})`;
  if (definition.scdType === 1) {
    return sql`
      SELECT ${values}
      FROM (${followed}) AS followed
      WHERE millrace_end IS NULL AND NOT millrace_deletes`;
  }

  // A version is the last of its events, and starts where the one before it ends. A stretch of deletes counts as one
  // until then.
  return sql`
    WITH followed AS (${followed}),
    versions AS (
      SELECT *, coalesce(lag(millrace_end) OVER (${inOrder}), millrace_first) AS millrace_start
      FROM followed
      WHERE millrace_ends_version
    )
    SELECT ${values},
      ${fromExact(sequence, sql`millrace_start`)} AS __start_at,
      ${fromExact(sequence, sql`millrace_end`)} AS __end_at
    FROM versions
    WHERE NOT millrace_deletes`;
}
