import { ORIGIN } from '../../core/tables/origin.ts';
import type { Run } from '../../core/workflow/run.ts';
import { stagedName } from '../../queries/query.ts';
import { aliased, cast, join, name, type Sql, sameKey, sql } from '../../sql/index.ts';
import type { HistoryDefinition, HistorySettings } from './definition.ts';
import { eventColumns, inLog, keyAndSequenceInLog } from './tables.ts';

/** Where a run's events come from: change files, or an old history. */
export interface Arrivals<Settings = HistorySettings> {
  /** See `pathsReadAgain`. */
  reading?(settings: Settings, source: string): unknown;
  /** For the warehouse: the accepted events, with the columns that `stagedEvents` has and `EVENT_ORDER`. */
  events(run: Run<HistorySettings>): Promise<Sql>;
  /** Their number, as it follows from the run's counts. */
  count(run: Run<HistorySettings>): Promise<number>;
}

/** With `millrace_record` and the log's columns, less run_id. Those that the metadata has lost come last, as nulls. */
export async function arrivedEvents(
  run: Run<HistorySettings>,
  arrivals: Arrivals,
  { columns }: HistoryDefinition,
): Promise<Sql> {
  const staged = run.settings.definition.columns.length;
  const values = columns
    .map(inLog)
    .map((column, n): [string, Sql] => [column.name, n < staged ? name(stagedName(n)) : cast(null, column.type)]);
  return sql`
    SELECT ${aliased(values)}, millrace_source, millrace_deletes, millrace_file, millrace_order,
      record_no AS millrace_record
    FROM (${await arrivals.events(run)}) AS accepted`;
}

/**
 * Whether the event `alias` is among these, from the same path. What two paths give is logged twice, so that either
 * can be replaced.
 */
export function isAmong(alias: string, events: Sql, definition: HistoryDefinition): Sql {
  const position = keyAndSequenceInLog(definition);
  const sameValues = [...eventColumns(definition), ORIGIN]
    .filter((column) => !position.includes(column.name))
    .map((column) => sql`${name('other', column.name)} IS NOT DISTINCT FROM ${name(alias, column.name)}`);
  return sql`
    EXISTS (
      SELECT 1
      FROM (${events}) AS other
      WHERE ${sameKey(position, 'other', alias)}
        AND ${join(sameValues, sql` AND `)}
    )`;
}
