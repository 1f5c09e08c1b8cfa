import { limitDeletes } from '../../core/workflow/guards.ts';
import type { Run } from '../../core/workflow/run.ts';
import { join, name, names, type Sql, sql, unionAll } from '../../sql/index.ts';
import { cast } from '../../sql/sql.ts';
import { columnsIn, type HistoryDefinition, type HistorySettings, sequenceOf } from './definition.ts';
import { lastBeforeEnds, withKeysEnded } from './ends-sql.ts';
import { eventColumns, inLog, isTruncate, logged, TRUNCATE } from './tables.ts';

/* The truncates and snapshots of a history that is loaded from files. See ends-sql.ts. */

export const mayHaveEnds = ({ truncates, snapshots }: HistoryDefinition) => Boolean(truncates || snapshots);

const isOfSnapshot = ({ snapshots }: HistoryDefinition) =>
  snapshots ? sql`millrace_source IN (${join(snapshots)})` : sql`false`;

export const isEnd = (definition: HistoryDefinition) => sql`(${isTruncate} OR ${isOfSnapshot(definition)})`;

const where = (events: Sql, condition: Sql) => sql`SELECT * FROM (${events}) AS events WHERE ${condition}`;

/** Some keys' events, with the deletes that the truncates and snapshots of the whole `log` amount to for them. */
export function withLoggedEnds(events: Sql, log: Sql, definition: HistoryDefinition): Sql {
  const keyed = where(events, sql`NOT ${isTruncate}`);
  const ended = withKeysEnded(keyed, where(log, isEnd(definition)), definition);
  if (!definition.truncates || !(definition.tieBreakers || definition.lastWins)) return ended;

  // More than the sequence orders the events. So a truncate takes part in each tie at its sequence, and may win it.
  const sequence = logged(sequenceOf(definition));
  const key = columnsIn(definition, 'key').map(inLog);
  const values = eventColumns(definition).map((column) => {
    if (column.name === 'millrace_source') return sql`replace(truncates.millrace_source, ${TRUNCATE}, '')`;
    return name(key.some((each) => each.name === column.name) ? 'keyed' : 'truncates', column.name);
  });
  return sql`
    ${ended}
    UNION ALL
    SELECT ${join(values)}
    FROM (SELECT DISTINCT ${names(key)}, ${sequence} FROM (${keyed}) AS keyed) AS keyed
    JOIN (${where(log, isTruncate)}) AS truncates ON truncates.${sequence} = keyed.${sequence}`;
}

/**
 * The usual run brings one snapshot that is later than all that is logged. It can change only the keys whose events
 * differ from those since the snapshot before. This gives those keys, or nothing for any other run.
 */
export async function keysChangedBySnapshot(
  { warehouse, id }: Run,
  log: Sql,
  definition: HistoryDefinition,
): Promise<Sql | undefined> {
  if (definition.truncates) return undefined;
  const sequence = logged(sequenceOf(definition));
  const [own, earlier] = [sql`run_id = ${id}`, sql`run_id <> ${id}`];
  const ofOwn = (extreme: Sql) => sql`${extreme}(${sequence}) FILTER (WHERE ${own})`;
  const [found] = await warehouse.select(sql`
    SELECT ${cast(sql`max(${sequence}) FILTER (WHERE ${earlier} AND ${isOfSnapshot(definition)})`, 'text')} AS previous
    FROM (${log}) AS events
    HAVING ${ofOwn(sql`min`)} = ${ofOwn(sql`max`)} 
      AND ${ofOwn(sql`min`)} > max(${sequence}) FILTER (WHERE ${earlier})`);
  if (!found?.previous) return undefined;

  const previous = cast(found.previous, inLog(sequenceOf(definition)).type);
  const key = columnsIn(definition, 'key').map(inLog);
  const values = names(eventColumns(definition).filter((column) => column.name !== inLog(sequenceOf(definition)).name));
  return warehouse.materialized(
    sql`
      SELECT ${names(key)}
      FROM (${log}) AS events
      WHERE ${sequence} >= ${previous}
      GROUP BY ${values}
      HAVING NOT (bool_or(${own}) AND bool_or(${earlier})) OR bool_or(${earlier} AND ${sequence} > ${previous})`,
    key,
  );
}

/** Stops the run if an arriving snapshot would close too many of the keys that are current just before it. */
export async function reviewSnapshots(
  run: Run<HistorySettings>,
  definition: HistoryDefinition,
  arrived: Sql,
  log: Sql | undefined,
): Promise<void> {
  if (!definition.snapshots) return;
  const sequence = logged(sequenceOf(definition));
  const shared = sql`${join(columnsIn(definition, 'key').map(logged))}, ${sequence}, millrace_source, millrace_deletes`;
  const all = unionAll([arrived, ...(log ? [log] : [])].map((rows) => sql`SELECT ${shared} FROM (${rows}) AS events`));
  const found = await run.warehouse.select(sql`
    SELECT count(*) AS known, count(*) FILTER (WHERE millrace_is_absent) AS closed
    FROM (${lastBeforeEnds(where(all, sql`NOT ${isTruncate}`), where(all, isEnd(definition)), definition)}) AS earlier
    WHERE NOT millrace_deletes
      AND millrace_end IN (SELECT ${sequence} FROM (${where(arrived, isOfSnapshot(definition))}) AS snapshots)
    GROUP BY millrace_end
    ORDER BY millrace_end`);
  for (const { known, closed } of found)
    limitDeletes(run, run.settings.maxDeleted, Number(closed), Number(known), 'keys');
}
