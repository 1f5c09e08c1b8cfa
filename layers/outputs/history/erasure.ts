import { PermanentError } from '../../base/errors.ts';
import type { Erasing, StoredRows, TableRule } from '../../core/erasure/rules.ts';
import { listedRule } from '../../core/erasure/rules.ts';
import { asId, findIdColumn, type Listed, listedColumnOf } from '../../core/erasure/subjects.ts';
import { isErased, isErasedRow } from '../../core/erasure/suppression.ts';
import { fullName, type TableName } from '../../core/tables/table.ts';
import type { Run } from '../../core/workflow/run.ts';
import type { Staging } from '../../intake/steps/job-input.ts';
import { skipErased } from '../../intake/steps/skip-erased.ts';
import { stagedName } from '../../queries/query.ts';
import { aliased, join, name, type Sql, sql } from '../../sql/index.ts';
import { formerName } from './change-events.ts';
import { columnsIn, type HistoryDefinition, type HistorySettings, sequenceOf } from './definition.ts';
import { BLANKED, inLog, isDerivedEvent, isTruncate, logged, logNameOf, OLD_KEY } from './tables.ts';

/** Leaves out the staged events of erased subjects. An event that gives up an erased key stays, but does not end it. */
export async function suppressEvents(run: Run<HistorySettings>, staging: Staging): Promise<Staging> {
  const { table, definition } = run.settings;
  const erased = await isErasedRow(run, table, definition.columns, (n) => name(stagedName(n)));
  if (!erased) return staging;
  const skipping = skipErased(staging, sql`(${erased} AND NOT ${isTruncate})`);

  const formerKeys = definition.columns.flatMap((column, n) =>
    staging.into.columns.some((staged) => staged.name === formerName(n)) ? { column, former: formerName(n) } : [],
  );
  const wasErased = await isErased(run, (listed) =>
    formerKeys.flatMap(({ column, former }) =>
      listedColumnOf(listed, table) === column.name ? asId(name(former)) : [],
    ),
  );
  if (!wasErased) return skipping;
  const kept = formerKeys.map(({ former }): [string, Sql] => [
    former,
    sql`CASE WHEN NOT ${wasErased} THEN ${name(former)} END`,
  ]);
  return { ...skipping, rows: sql`SELECT * REPLACE (${aliased(kept)}) FROM (${skipping.rows})` };
}

/** The rules of a history's log and of the history itself, if that is listed. */
export function historyRules(
  history: TableName,
  listed: Listed,
  storedDefinition: (run: Run) => Promise<HistoryDefinition | undefined>,
): TableRule[] {
  const table = fullName(history);
  const column = listedColumnOf(listed, table);
  if (!column) return [];

  async function markLog(stored: StoredRows, erasing: Erasing): Promise<Sql> {
    const definition = await storedDefinition(erasing.run);
    if (!definition) throw new PermanentError(`${table} has lost its definition. Run its job, which says what to do.`);
    return markEvents(stored, erasing, definition, findIdColumn(table, definition.columns, `${column}`));
  }
  return [{ table: { ...history, name: logNameOf(history.name) }, mark: markLog }, ...listedRule(history, listed)];
}

/** Marks a log's events so that those which stay make the history without the subject's rows. */
function markEvents(stored: StoredRows, erasing: Erasing, definition: HistoryDefinition, position: number): Sql {
  const { columns, tieBreakers = [] } = definition;
  const subject = columns[position];
  if (!subject) throw new TypeError('The log has no such column.');
  const key = columnsIn(definition, 'key').map(logged);
  const sequence = logged(sequenceOf(definition));
  const isKeyed = sql`(NOT ${isTruncate} AND ${key[0] ?? null} IS NOT NULL)`;
  const matching = (id: Sql) => sql`CASE WHEN ${isKeyed} THEN ${erasing.match(asId(id))} END`;

  const owned =
    subject.role === 'key'
      ? sql`
        SELECT *, ${matching(logged(subject))} AS millrace_id, false AS millrace_is_shared
        FROM (${stored.rows}) AS events`
      : withOwners(stored.rows, definition, matching, logged(subject));
  // The delete of an old key has the values of the event that gave that key up, and needs none of them.
  const isOfChangedKey = sql`
    millrace_id IS NULL AND millrace_source LIKE ${`%${OLD_KEY}`}
    AND ${sequence} IN (SELECT ${sequence} FROM (${owned}) AS owned WHERE millrace_id IS NOT NULL)`;
  const mayChangeKeys = typeof sequenceOf(definition).type === 'string';

  const personal = columnsIn(definition, 'tracked', 'untracked', 'logged')
    .filter((column) => column === subject || !(tieBreakers.includes(column.name) || column.name === '_version'))
    .map((column) => inLog(column).name);
  const blankedValues = new Map([
    ...personal.map((column): [string, Sql] => [column, sql`NULL`]),
    ['millrace_deletes', sql`true`],
    ['millrace_source', sql`CASE WHEN ${isDerivedEvent} THEN millrace_source ELSE millrace_source || ${BLANKED} END`],
  ]);
  const values = stored.columns.map(({ name: column }): [string, Sql] => {
    const blanked = blankedValues.get(column);
    return [
      column,
      blanked ? sql`CASE WHEN millrace_is_blanked THEN ${blanked} ELSE ${name(column)} END` : name(column),
    ];
  });
  return sql`
    SELECT ${aliased(values)}, millrace_id, millrace_is_blanked
    FROM (
      SELECT *, millrace_is_shared OR coalesce(${mayChangeKeys && isOfChangedKey}, false) AS millrace_is_blanked
      FROM (${owned}) AS owned
    ) AS marked`;
}

/**
 * For a subject that is no part of the key, such as the holder of a policy. A key that was only ever the subject's goes
 * with all its events. If others have had it too, the subject's events are `millrace_is_shared`: they stay as deletes,
 * so that the others' versions end where they did.
 */
function withOwners(events: Sql, definition: HistoryDefinition, matching: (id: Sql) => Sql, subject: Sql): Sql {
  const byKey = sql`PARTITION BY ${join(columnsIn(definition, 'key').map(logged))}`;
  const sequence = logged(sequenceOf(definition));
  const last = sql`
    max_by(${subject}, CASE WHEN ${subject} IS NOT NULL THEN ${sequence} END) OVER (${byKey} ORDER BY ${sequence})`;
  return sql`
    WITH held AS (
      SELECT *, ${definition.ignoresNulls ? sql`coalesce(${subject}, ${last})` : subject} AS millrace_holder
      FROM (${events}) AS events
    ),
    matched AS (SELECT *, ${matching(sql`millrace_holder`)} AS millrace_own_id FROM held),
    keyed AS (
      SELECT *, bool_or(millrace_own_id IS NULL AND NOT millrace_deletes) OVER (${byKey}) AS millrace_has_others,
        min(millrace_own_id) OVER (${byKey}) AS millrace_key_id
      FROM matched
    )
    SELECT *, millrace_has_others AND millrace_own_id IS NOT NULL AS millrace_is_shared,
      CASE WHEN millrace_has_others OR ${isTruncate} THEN millrace_own_id
        ELSE coalesce(millrace_own_id, millrace_key_id) END AS millrace_id
    FROM keyed`;
}
