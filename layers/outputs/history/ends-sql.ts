import { aliased, cast, join, name, names, type Sql, sql } from '../../sql/index.ts';
import { columnsIn, type HistoryDefinition, sequenceOf } from './definition.ts';
import { eventColumns, inLog, logged } from './tables.ts';

/*
 * A truncate and a snapshot both end every key at their sequence, except the keys that have an event there. The log
 * holds no delete for those keys. They are worked out with the history, so the order of arrival makes no difference.
 */

/** It is none of the definition's sources, so it loses a tie. */
const ENDED = '(ended)';

const keyOf = (definition: HistoryDefinition) => columnsIn(definition, 'key').map(logged);

/**
 * Each key's last event before each end, with that `millrace_end`. The key has no event there if `millrace_is_absent`.
 * `ends` are rows with the log's sequence.
 */
export function lastBeforeEnds(events: Sql, ends: Sql, definition: HistoryDefinition): Sql {
  const key = join(keyOf(definition));
  const sequence = logged(sequenceOf(definition));
  return sql`
    WITH sequences AS (
      SELECT DISTINCT ${sequence} AS millrace_at, false AS millrace_is_end FROM (${events}) AS events
      UNION ALL
      SELECT DISTINCT ${sequence}, true FROM (${ends}) AS ends
    ),
    next_ends AS (
      SELECT millrace_at, millrace_is_end,
        min(CASE WHEN millrace_is_end THEN millrace_at END) OVER (
          ORDER BY millrace_at DESC, millrace_is_end ROWS UNBOUNDED PRECEDING
        ) AS millrace_end
      FROM sequences
    ),
    followed AS (
      SELECT ${key}, ${sequence}, millrace_deletes,
        lead(${sequence}) OVER (PARTITION BY ${key} ORDER BY ${sequence}, millrace_deletes DESC) AS millrace_next
      FROM (${events}) AS events
    )
    SELECT ${key}, millrace_deletes, millrace_end, coalesce(millrace_next > millrace_end, true) AS millrace_is_absent
    FROM followed
    JOIN next_ends ON millrace_at = ${sequence} AND NOT millrace_is_end
    WHERE millrace_end IS NOT NULL AND coalesce(millrace_next >= millrace_end, true)`;
}

/** The events, and a delete for each key that one of the `ends` closes. */
export function withKeysEnded(events: Sql, ends: Sql, definition: HistoryDefinition): Sql {
  const values = definition.columns.map((column): [string, Sql] => {
    const { name: own, type } = inLog(column);
    return [own, column.role === 'key' ? name(own) : column.role === 'sequence' ? sql`millrace_end` : cast(null, type)];
  });
  return sql`
    SELECT ${names(eventColumns(definition))} FROM (${events}) AS events
    UNION ALL
    SELECT ${aliased(values)}, ${ENDED}, true${definition.lastWins ? sql`, NULL` : sql``}
    FROM (${lastBeforeEnds(events, ends, definition)}) AS ended
    WHERE millrace_is_absent`;
}
