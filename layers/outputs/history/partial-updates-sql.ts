import { join, type Sql, sql } from '../../sql/index.ts';
import { columnsIn, type HistoryDefinition, sequenceOf, tieBreakersOf } from './definition.ts';
import { isImportedEvent, logged } from './tables.ts';
import { exactSequence, tieOrder } from './ties-sql.ts';

/**
 * As `withoutTies`, but each null is replaced by the key's last value since its last delete. Events that share only the
 * sequence's first column all add their values before the last of them is taken. An imported version is whole, so its
 * nulls stay, and it is what an event of the same sequence updates.
 */
export function withEarlierValues(events: Sql, definition: HistoryDefinition): Sql {
  const key = join(columnsIn(definition, 'key').map(logged));
  const sequence = logged(sequenceOf(definition));
  const tieBreakers = tieBreakersOf(definition).map((column) => sql`${logged(column)} NULLS FIRST`);
  const order = join([sequence, sql`${isImportedEvent} DESC`, ...tieBreakers]);
  // The two warehouses spell IGNORE NULLS differently, but both pass over a null in max_by.
  const values = columnsIn(definition, 'tracked', 'untracked').map((column) => {
    const place = sql`CASE WHEN ${logged(column)} IS NOT NULL AND NOT millrace_deletes THEN millrace_place END`;
    return sql`max_by(${logged(column)}, ${place}) OVER since_delete AS ${logged(column)}`;
  });
  return sql`
    WITH ranked AS (
      SELECT *,
        row_number() OVER (
          PARTITION BY ${exactSequence(definition)}, ${isImportedEvent}
          ORDER BY ${tieOrder(definition)}
        ) AS millrace_rank
      FROM (${events}) AS events
    ),
    placed AS (
      SELECT *,
        row_number() OVER by_key AS millrace_place,
        sum(CASE WHEN millrace_deletes OR ${isImportedEvent} THEN 1 ELSE 0 END) OVER by_key AS millrace_life,
        lead(${sequence}) OVER by_key AS millrace_next
      FROM ranked
      WHERE millrace_rank = 1
      WINDOW by_key AS (PARTITION BY ${key} ORDER BY ${order})
    ),
    filled AS (
      SELECT ${join([key, sequence, sql`millrace_deletes`, sql`millrace_next`, ...values])}
      FROM placed
      WINDOW since_delete AS (PARTITION BY ${key}, millrace_life ORDER BY millrace_place)
    )
    SELECT *
    FROM filled
    WHERE millrace_next IS DISTINCT FROM ${sequence}`;
}
