import { counted } from '../../base/plurals.ts';
import { rejectingByChecks } from '../../checks/apply-checks.ts';
import { declaredRows } from '../../core/tables/add-columns.ts';
import { toExact } from '../../core/tables/exact-timestamps.ts';
import type { Table } from '../../core/tables/table.ts';
import { blockCommit } from '../../core/workflow/guards.ts';
import type { Run } from '../../core/workflow/run.ts';
import type { Chunk } from '../../intake/chunk.ts';
import type { Counters } from '../../intake/steps/counters.ts';
import { type Staging, stagedTable } from '../../intake/steps/job-input.ts';
import { inputOf } from '../../intake/steps/run-input.ts';
import { stagedName } from '../../queries/query.ts';
import { aliased, type Column, cast, columns, join, name, type Sql, sql } from '../../sql/index.ts';
import type { Arrivals } from './arrivals.ts';
import type { FlatColumn, FlatDefinition, HistorySettings } from './definition.ts';
import { eventMeets, isDelete, stagedColumns } from './delete-condition.ts';
import { orderOfRows } from './event-order.ts';
import { EVENT_ORDER, inLog, logged, OLD_KEY, TRUNCATE, tablesOf } from './tables.ts';

/** One chunk of a source's events, as a job has read them. */
export interface ChangeEvents {
  source: string;
  /** With the reader's own columns, `reject_reason` among them. */
  rows: Sql;
  /** For each column of the definition: its typed value. */
  values: Sql[];
  /** For the key columns whose value before an update is known, by position. If it differs, the old key ends. */
  formerKeys: Map<number, Sql>;
  /** Why an event with these values is rejected, or NULL. */
  fault(values: Sql[], isDelete: Sql, isTruncate: Sql): Sql;
  counters(isDelete: Sql): Record<string, Sql>;
}

const CHANGED_KEYS = 'changed keys';
const LOST_ROWS = 'rejected rows of snapshots';

export const formerName = (n: number) => `millrace_former_${n}`;

const keysOf = ({ columns }: FlatDefinition) => [...columns.entries()].filter(([, { role }]) => role === 'key');

/** Values are typed as in the log. */
export function stagedEvents({ columns: own }: FlatDefinition, further: Column[]): Table {
  const values = own.map((column, n) => ({ name: stagedName(n), type: inLog(column).type }));
  return stagedTable(
    'events',
    [...columns({ millrace_source: 'text', millrace_deletes: 'boolean' }), ...values, ...further],
    { hasOrigin: true },
  );
}

const stagedChanges = (definition: FlatDefinition) =>
  stagedEvents(definition, [
    EVENT_ORDER,
    ...keysOf(definition).map(([n, key]) => ({ name: formerName(n), type: inLog(key).type })),
  ]);

/** A condition on staged events. */
function changesKey(definition: FlatDefinition): Sql {
  const differences = keysOf(definition).map(([n]) => sql`${name(formerName(n))} <> ${name(stagedName(n))}`);
  return sql`(${join(differences, sql` OR `)})`;
}

/** Marks the deletes, applies the user's checks, and puts the events into the form that the log keeps. */
export async function stageChanges(run: Run<HistorySettings>, chunk: Chunk, events: ChangeEvents): Promise<Staging> {
  const { table, definition, truncateCondition } = run.settings;
  const truncates = sql`millrace_truncates`;
  const values = definition.columns.map((_, n) => name(stagedName(n)));
  const given = aliased(events.values.map((value, n) => [stagedName(n), value]));
  const deletes = sql`millrace_deletes`;
  const checked = await rejectingByChecks(run, {
    table,
    columns: stagedColumns(definition),
    rows: sql`
      WITH mapped AS (SELECT *, ${given} FROM (${events.rows})),
            marked AS (SELECT *, ${await eventMeets(run, truncateCondition)} AS ${truncates} FROM mapped),
      flagged AS (
        SELECT *, ${await isDelete(run)} OR ${truncates} AS millrace_deletes,
          CASE WHEN ${truncates} THEN ${events.source + TRUNCATE} ELSE ${events.source} END AS millrace_source
        FROM marked
      )
      SELECT * REPLACE (coalesce(reject_reason, ${events.fault(values, deletes, truncates)}) AS reject_reason)
      FROM flagged`,
    where: sql`NOT millrace_deletes`,
  });
  const keyOr = (key: Sql, ofTruncate: Sql) =>
    truncateCondition ? sql`CASE WHEN ${truncates} THEN ${ofTruncate} ELSE ${key} END` : key;
  const exact = definition.columns.map((column, n): [string, Sql] => {
    const value = name(stagedName(n));
    const standIn = cast(/^(date|timestamp)$/.test(column.type) ? '1970-01-01' : '0', column.type);
    return [stagedName(n), toExact(column, column.role === 'key' ? keyOr(value, standIn) : value)];
  });
  const formerKeys = keysOf(definition).map(([n, key]): [string, Sql] => [
    formerName(n),
    toExact(key, keyOr(events.formerKeys.get(n) ?? cast(null, key.type), sql`NULL`)),
  ]);
  return {
    ...checked,
    into: stagedChanges(definition),
    rows: sql`
      SELECT * REPLACE (${aliased(exact)}), ${aliased(formerKeys)},
        ${definition.lastWins ? orderOfRows(run, chunk) : null} AS millrace_order
      FROM (${checked.rows})`,
    counters: {
      ...checked.counters,
      ...events.counters(deletes),
      ...(definition.snapshots?.includes(events.source) && { [LOST_ROWS]: sql`reject_reason IS NOT NULL` }),
      [CHANGED_KEYS]: sql`reject_reason IS NULL AND ${changesKey(definition)}`,
    },
  };
}

/** The key of a rejected row would be taken for gone. */
export function refuseBrokenSnapshots(run: Run, counters: Counters): void {
  const lost = counters[LOST_ROWS];
  if (lost) blockCommit(run, `A snapshot must be whole, but ${counted(lost, 'row')} of one cannot be loaded.`);
}

const countChangedKeys = async (run: Run) => (await inputOf(run).counters())[CHANGED_KEYS] ?? 0;

/** The accepted events, and a delete of the old key for each one that changes its key. */
export const changeEvents: Arrivals<HistorySettings> = {
  async events(run) {
    const { definition } = run.settings;
    const accepted = sql`
      SELECT * FROM ${await run.staged(stagedChanges(definition))} AS staged WHERE reject_reason IS NULL`;
    if ((await countChangedKeys(run)) === 0) return accepted;
    const values = definition.columns.map((_, n) => name(stagedName(n)));
    const former = definition.columns.map(({ role }, n) =>
      role === 'key' ? sql`coalesce(${name(formerName(n))}, ${name(stagedName(n))})` : name(stagedName(n)),
    );
    return sql`
      SELECT ${join(values)}, millrace_source, millrace_deletes, record_no, millrace_file, millrace_order
      FROM (${accepted}) AS accepted
      UNION ALL
      SELECT ${join(former)}, millrace_source || ${OLD_KEY}, true, record_no, millrace_file, millrace_order
      FROM (${accepted}) AS updates
      WHERE ${changesKey(definition)}`;
  },
  count: async (run) => (await inputOf(run).validation()).accepted + (await countChangedKeys(run)),
};

/** Whether the log has an event of this source with a value in this column. */
export async function hasLoggedValue(
  { settings, warehouse }: Run<HistorySettings>,
  source: string,
  column: FlatColumn,
): Promise<boolean> {
  const events = await declaredRows(warehouse, tablesOf(settings.table, settings.definition).log);
  const found = await warehouse.select(sql`
    SELECT 1 AS found FROM (${events}) AS events
    WHERE millrace_source = ${source} AND ${logged(column)} IS NOT NULL LIMIT 1`);
  return found.length > 0;
}
