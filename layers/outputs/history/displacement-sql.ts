import { stageTexts } from '../../core/workflow/listed-texts.ts';
import type { Run } from '../../core/workflow/run.ts';
import { type EarlierLoad, isOfReplacedLoad } from '../../intake/corrections/earlier-loads.ts';
import { join, name, names, type Sql, sameKey, sql } from '../../sql/index.ts';
import { isAmong } from './arrivals.ts';
import { type HistoryDefinition, tieBreakersOf } from './definition.ts';
import { inLog, keyAndSequenceInLog, logColumns } from './tables.ts';

/** What decides which logged events a run takes out. */
export interface Displacement {
  loads: EarlierLoad[];
  /** Some path is read again without being replaced. */
  corrects: boolean;
}

/**
 * Sorts logged events into those that stay and those that go. All that a replaced path gave goes. Of any other path, an
 * event goes if that path now gives its key and sequence, but no longer the event itself. The answer does not change
 * as the run writes the log.
 */
export async function displacer(
  run: Run,
  { loads, corrects }: Displacement,
  arrived: Sql,
  definition: HistoryDefinition,
) {
  const isReplaced = sql`coalesce(${await isOfReplacedLoad(run, loads, sql`millrace_source`)}, false)`;
  // These events were logged with a former origin of their path, or with none.
  const traces = loads.flatMap(({ runId, stored, origin }) => (stored === origin ? [] : [[runId, stored, origin]]));
  const traceColumns = ['millrace_run', 'millrace_of_source', 'millrace_path'];
  const traced = traces.length > 0 && (await stageTexts(run, 'traces', traceColumns, traces));
  const withOrigins = (events: Sql) =>
    traced
      ? sql`
        SELECT events.*, coalesce(millrace_path, millrace_file) AS millrace_origin
        FROM (${events}) AS events
        LEFT JOIN ${traced} AS traces
          ON millrace_run = run_id AND millrace_of_source = coalesce(millrace_file, millrace_source)`
      : sql`SELECT *, millrace_file AS millrace_origin FROM (${events}) AS events`;

  const sameTieBreakers = tieBreakersOf(definition)
    .map(inLog)
    .map((column) => sql`${name('arrived', column.name)} IS NOT DISTINCT FROM ${name('logged', column.name)}`);
  const isCorrected = sql`
    EXISTS (
      SELECT 1
      FROM (${arrived}) AS arrived
      WHERE ${sameKey(keyAndSequenceInLog(definition), 'arrived', 'logged')}
        AND ${join([sql`arrived.millrace_file = logged.millrace_origin`, ...sameTieBreakers], sql` AND `)}
    )
    AND NOT ${isAmong('logged', arrived, definition)}`;

  const columns = names(logColumns(definition));
  const where = (events: Sql, condition: Sql) => sql`
    SELECT ${columns}
    FROM (${withOrigins(events)}) AS logged
    WHERE ${condition}`;

  return {
    replaced: (events: Sql) => where(events, isReplaced),
    corrected: (events: Sql) => where(events, sql`NOT ${isReplaced} AND ${isCorrected}`),
    kept: (events: Sql) => where(events, sql`NOT ${isReplaced} AND NOT (${corrects ? isCorrected : false})`),
  };
}
