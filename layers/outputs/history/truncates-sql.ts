import { aliased, cast, join, name, type Sql, sql } from '../../sql/index.ts';
import { columnsIn, type HistoryDefinition, sequenceOf } from './definition.ts';
import { eventColumns, logged } from './tables.ts';

/* A truncate ends every key at its sequence. The log holds it as a delete without a key. */

export const isTruncate = (definition: HistoryDefinition) =>
  join(
    columnsIn(definition, 'key').map((key) => sql`${logged(key)} IS NULL`),
    sql` AND `,
  );

/** It is none of the definition's sources, so an event with the same sequence comes after it. */
const TRUNCATED = '(truncate)';

/** The events, with a delete for each key in place of the truncates. Only the first truncate after an event counts. */
export function withTruncatesAsDeletes(events: Sql, definition: HistoryDefinition): Sql {
  const all = eventColumns(definition);
  const list = join(all.map((column) => name(column.name)));
  const key = columnsIn(definition, 'key').map(logged);
  const sequence = logged(sequenceOf(definition));
  const values = definition.columns.map((column, n): [string, Sql] => {
    const { name: inLog = '', type = column.type } = all[n] ?? {};
    return [
      inLog,
      column.role === 'key' ? logged(column) : column.role === 'sequence' ? sql`millrace_end` : cast(null, type),
    ];
  });
  return sql`
    SELECT ${list} FROM (${events}) AS events WHERE NOT (${isTruncate(definition)})
    UNION ALL
    SELECT ${aliased(values)}, ${TRUNCATED}, true${definition.lastWins ? sql`, NULL` : sql``}
    FROM (
      SELECT DISTINCT ${join(key)}, min(millrace_truncated_at) AS millrace_end
      FROM (${events}) AS events
      JOIN (SELECT ${sequence} AS millrace_truncated_at FROM (${events}) AS events WHERE ${isTruncate(definition)}) AS
        truncates
        ON millrace_truncated_at > ${sequence}
      WHERE NOT (${isTruncate(definition)})
      GROUP BY ${join([...key, sequence])}
    ) AS ended`;
}
