import { pathOfRow } from '../../core/tables/origin.ts';
import { firstOf, join, type Sql, sameKey, sql } from '../../sql/index.ts';
import { columnsIn, type HistoryDefinition, tieBreakersOf } from './definition.ts';
import { inLog, isDerivedEvent, isImportedEvent, keyAndSequenceInLog, logged, OLD_KEY } from './tables.ts';

/*
 * Events of one key with the same sequence are a tie. Ties are rare, so they are picked out before anything wide is
 * sorted.
 */

const keyAndSequenceOf = (definition: HistoryDefinition) => columnsIn(definition, 'key', 'sequence');

/** The keys and sequences that several events have. */
export function tiesIn(events: Sql, definition: HistoryDefinition): Sql {
  const list = join(keyAndSequenceOf(definition).map(logged));
  return sql`
    SELECT ${list}
    FROM (${events}) AS counted
    GROUP BY ${list}
    HAVING count(*) > 1`;
}

/** For DuckDB. It has a row if there may be a tie. */
export function repeatedHashes(events: Sql, definition: HistoryDefinition): Sql {
  const hash = sql`hash(${join(keyAndSequenceOf(definition).map(logged))})`;
  return sql`SELECT 1 AS found FROM (${events}) AS counted HAVING count(DISTINCT ${hash}) < count(*)`;
}

export const tieColumns = (definition: HistoryDefinition) => keyAndSequenceOf(definition).map(inLog);

function isTied(ties: Sql, definition: HistoryDefinition): Sql {
  const isSame = sameKey(keyAndSequenceInLog(definition), 'ties', 'events');
  return sql`EXISTS (SELECT 1 FROM (${ties}) AS ties WHERE ${isSame})`;
}

const versionOf = (definition: HistoryDefinition) =>
  columnsIn(definition, 'tracked', 'untracked', 'logged')
    .filter(({ name }) => name === '_version')
    .map(logged);

/** What an event would put into the history. */
function outcomeOf(definition: HistoryDefinition): Sql[] {
  const values = columnsIn(definition, 'tracked', 'untracked');
  return [
    sql`millrace_deletes`,
    ...values.map((column) => sql`CASE WHEN NOT millrace_deletes THEN ${logged(column)} END`),
  ];
}

/** The greatest wins. Values are taken by name, so that moving a column in the metadata changes no winner. */
function precedence(definition: HistoryDefinition): Sql[] {
  const values = columnsIn(definition, 'tracked', 'untracked', 'logged')
    .filter(({ type }) => typeof type === 'string')
    .sort((a, b) => (a.name < b.name ? -1 : 1));
  // If one event gives up a key and another takes it at the same sequence, the key stays.
  const ranked = definition.sources.flatMap((source) => [source + OLD_KEY, source]);
  return [
    ...tieBreakersOf(definition).map(logged),
    firstOf(ranked.map((source, rank) => ({ when: sql`millrace_source = ${source}`, value: rank }))),
    // Where one import ends a version, another may start the next.
    sql`(${isImportedEvent} AND NOT millrace_deletes)`,
    ...versionOf(definition),
    ...(definition.lastWins ? [sql`millrace_order`] : []),
    sql`millrace_deletes`,
    ...values.map(logged),
  ];
}

/** The winner of a tie comes first. */
export const tieOrder = (definition: HistoryDefinition) =>
  join(precedence(definition).map((value) => sql`${value} DESC NULLS LAST`));

/** The key, and all columns of `sequence_by`. */
export const exactSequence = (definition: HistoryDefinition) =>
  join([...keyAndSequenceOf(definition), ...tieBreakersOf(definition)].map(logged));

/** One event for each key and sequence. */
export function withoutTies(events: Sql, ties: Sql, definition: HistoryDefinition): Sql {
  const kept = join([
    ...columnsIn(definition, 'key', 'sequence', 'tracked', 'untracked').map(logged),
    sql`millrace_deletes`,
  ]);
  const position = join(keyAndSequenceOf(definition).map(logged));
  return sql`
    SELECT ${kept}
    FROM (${events}) AS events
    WHERE NOT ${isTied(ties, definition)}
    UNION ALL
    SELECT ${kept}
    FROM (
      SELECT *, row_number() OVER (PARTITION BY ${position} ORDER BY ${tieOrder(definition)}) AS millrace_rank
      FROM (${events}) AS events
      WHERE ${isTied(ties, definition)}
    ) AS ranked
    WHERE millrace_rank = 1`;
}

/** Counts the ties that an event of this run is in, and whose events would make different histories. */
export function countConflicts(events: Sql, ties: Sql, definition: HistoryDefinition, runId: string): Sql {
  const position = exactSequence(definition);

  return sql`
    WITH outcomes AS (
      SELECT ${position}, bool_or(run_id = ${runId}) AS millrace_is_new
      FROM (${events}) AS events
      WHERE ${isTied(ties, definition)}
      GROUP BY ${join([position, ...outcomeOf(definition)])}
    ),
    conflicts AS (
      SELECT 1 AS found
      FROM outcomes
      GROUP BY ${position}
      HAVING count(*) > 1 AND bool_or(millrace_is_new)
    )
    SELECT count(*) AS total
    FROM conflicts`;
}

/**
 * The first tie within one source that nothing settles, and that an arriving event brings a new outcome to. `events`
 * have `millrace_record` if they arrive. The other event is another record of the run, or else a stored one.
 */
export function firstUnsettledTie(events: Sql, ties: Sql, definition: HistoryDefinition): Sql {
  const group = join([exactSequence(definition), ...versionOf(definition), sql`millrace_source`]);
  return sql`
    WITH outcomes AS (
      SELECT ${group}, min(millrace_record) AS millrace_first,
        max(CASE WHEN millrace_record IS NULL THEN coalesce(${pathOfRow}, 'a file') || ' in run ' || run_id END)
          AS millrace_stored
      FROM (${events}) AS events
      WHERE ${isTied(ties, definition)} AND NOT ${isDerivedEvent}
      GROUP BY ${join([group, ...outcomeOf(definition)])}
    )
        SELECT ${join(columnsIn(definition, 'key').map(logged))},
      min(millrace_first) FILTER (WHERE millrace_stored IS NULL) AS first_record,
      max(millrace_first) AS last_record, max(millrace_stored) AS stored
    FROM outcomes
    GROUP BY ${group}
    HAVING count(*) > 1 AND count(millrace_stored) < count(*)
        ORDER BY first_record
    LIMIT 1`;
}
