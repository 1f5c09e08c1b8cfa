import { checksumOf } from '../../base/checksum.ts';
import { awaitAll } from '../../base/concurrency.ts';
import { InputError } from '../../base/errors.ts';
import { sumOf } from '../../base/groups.ts';
import { counted } from '../../base/plurals.ts';
import { conversions } from '../../core/tables/evolution.ts';
import { toExact } from '../../core/tables/exact-timestamps.ts';
import { type Dataset, fullName } from '../../core/tables/table.ts';
import type { Earlier } from '../../core/workflow/checkpoints.ts';
import { exportDataset } from '../../core/workflow/staged-files.ts';
import { inRound, once } from '../../core/workflow/step.ts';
import { keysIn } from '../../outputs/history/commit-history.ts';
import { columnsIn, type HistoryDefinition, sequenceOf } from '../../outputs/history/definition.ts';
import { withKeysEnded } from '../../outputs/history/ends-sql.ts';
import { historyOf } from '../../outputs/history/history-sql.ts';
import { findConflicts } from '../../outputs/history/review-ties.ts';
import { eventColumns, inLog, logColumns, logged } from '../../outputs/history/tables.ts';
import { tieColumns, tiesIn } from '../../outputs/history/ties-sql.ts';
import { resultRows } from '../../queries/results.ts';
import { aliased, cast, join, name, names, type Sql, sql, unionAll } from '../../sql/index.ts';
import { CHANGE_COLUMNS, type PipelineTable } from '../pipeline.ts';
import { storedColumns } from '../table-fields.ts';
import { logOf } from '../tables.ts';
import { type PlannedTable, writtenTables } from './plan.ts';
import { resultAt, resultsAt } from './results.ts';
import type { PipelineRun } from './state.ts';

/* AUTO CDC keeps its events in a log, as scd2 does, and works the history of each key that they touch out again. */

/** The rows of the touched keys, or with `isWhole` all rows of the table. They are missing if there are none. */
interface NewRows {
  rows?: Dataset;
  isWhole: boolean;
}

const stepOf = (round: number): Earlier<'once', Record<string, NewRows | undefined>> => ({
  kind: 'once',
  name: inRound('apply-changes', round),
});

export const applyChanges = (round: number) =>
  once(stepOf(round).name, async (run: PipelineRun) => {
    const histories = (await writtenTables(run)).filter(
      ({ table }) => table.mode === 'history' && table.round === round,
    );
    const found = await awaitAll(
      histories.map(async ({ table, planned }) => [fullName(table), await findNewRows(run, table, planned)] as const),
    );
    return Object.fromEntries(found);
  });

export function definitionOf({ definition }: PlannedTable): HistoryDefinition {
  if (!definition) throw new TypeError('The table is no history.');
  return definition;
}

/** For the warehouse: the run's events, with `millrace_record` and the log's columns less run_id. */
export async function arrivedEvents(run: PipelineRun, planned: PlannedTable): Promise<Sql> {
  const { columns } = definitionOf(planned);
  const truncates = name(CHANGE_COLUMNS.truncates);
  const values = columns.map((column): [string, Sql] => {
    const value = toExact(column, name(column.name));
    return [inLog(column).name, column.role === 'key' ? sql`CASE WHEN NOT ${truncates} THEN ${value} END` : value];
  });
  const ofFlows = planned.results.map(async (address) => {
    const result = await resultAt(run, address);
    return sql`
      SELECT ${aliased(values)}, ${cast(address.flow, 'text')} AS millrace_source,
        millrace_deletes OR ${truncates} AS millrace_deletes,
        ${cast(null, 'text')} AS millrace_file, millrace_record
      FROM (
        SELECT ${conversions(result.table.columns, columns)}, ${name(CHANGE_COLUMNS.deletes)} AS millrace_deletes,
          ${truncates}, millrace_record
        FROM (${await resultRows(run, result)}) AS result
      ) AS events`;
  });
  return unionAll(await Promise.all(ofFlows));
}

async function findNewRows(run: PipelineRun, table: PipelineTable, planned: PlannedTable): Promise<NewRows> {
  const { warehouse } = run;
  if (sumOf(await resultsAt(run, planned.results), ({ rows }) => rows) === 0) return { isWhole: planned.isAnew };
  const definition = definitionOf(planned);
  const arrived = await arrivedEvents(run, planned);
  const has = async (condition: Sql) =>
    (await warehouse.select(sql`SELECT 1 AS found FROM (${arrived}) AS arrived WHERE ${condition} LIMIT 1`)).length > 0;
  await checkSequences(table, definition, has);

  const mayTruncate = table.flows.some(({ changes }) => changes?.truncateWhen);
  const isWhole = planned.isAnew || (mayTruncate && (await has(isTruncate(definition))));
  const earlier = planned.isAnew
    ? undefined
    : await loggedEvents(run, table, definition, isWhole ? undefined : arrived, mayTruncate);
  await checkTies(run, table, definition, arrived, earlier);

  const list = names(eventColumns(definition));
  const all = unionAll(
    [...(earlier ? [earlier] : []), arrived].map((rows) => sql`SELECT ${list} FROM (${rows}) AS events`),
  );
  const truncates = sql`SELECT * FROM (${all}) AS events WHERE ${isTruncate(definition)}`;
  const keyed = sql`SELECT * FROM (${all}) AS events WHERE NOT (${isTruncate(definition)})`;
  const events = mayTruncate ? withKeysEnded(keyed, truncates, definition) : all;
  const ties = await warehouse.materialized(tiesIn(events, definition), tieColumns(definition));
  const shape = { name: `history_${checksumOf(fullName(table)).slice(0, 12)}`, columns: storedColumns(planned.fields) };
  return { isWhole, rows: await exportDataset(run, shape, historyOf(events, definition, ties)) };
}

/** A pipeline's log holds a truncate as a delete without a key. */
const isTruncate = (definition: HistoryDefinition) =>
  join(
    columnsIn(definition, 'key').map((key) => sql`${logged(key)} IS NULL`),
    sql` AND `,
  );

/** The logged events of the keys that arrive and all truncates, or else the whole log. */
async function loggedEvents(
  run: PipelineRun,
  table: PipelineTable,
  definition: HistoryDefinition,
  arrived: Sql | undefined,
  mayTruncate: boolean,
) {
  const { warehouse } = run;
  const columns = await warehouse.columnsOf(logOf(table));
  if (!columns) return undefined;
  const log = logOf(table, columns);
  const all = sql`SELECT * FROM ${warehouse.table(log)}`;
  const key = columnsIn(definition, 'key').map((column) => inLog(column).name);
  const chosen = arrived
    ? [
        await warehouse.rowsOfKeys(log, key, arrived),
        ...(mayTruncate ? [sql`${all} WHERE ${isTruncate(definition)}`] : []),
      ]
    : [all];
  return unionAll(
    chosen.map((rows) => sql`SELECT ${conversions(columns, logColumns(definition))} FROM (${rows}) AS logged`),
  );
}

/** The engines do not agree on where a struct with a null field sorts. */
async function checkSequences(
  table: PipelineTable,
  definition: HistoryDefinition,
  has: (condition: Sql) => Promise<boolean>,
): Promise<void> {
  const sequence = sequenceOf(definition);
  const fields = typeof sequence.type !== 'string' && sequence.type.kind === 'struct' ? sequence.type.fields : [];
  const nulls = fields.map((field) => sql`(${logged(sequence)}).${name(field.name)} IS NULL`);
  if (nulls.length > 0 && (await has(join(nulls, sql` OR `))))
    throw new InputError(
      `An event for ${fullName(table)} has a null in the struct of SEQUENCE BY. Give it a value, as with coalesce.`,
      { dataset: fullName(table) },
    );
}

async function checkTies(
  run: PipelineRun,
  table: PipelineTable,
  definition: HistoryDefinition,
  arrived: Sql,
  earlier?: Sql,
): Promise<void> {
  const { conflicts, unsettled } = await findConflicts(run, definition, arrived, earlier);
  if (conflicts === 0) return;
  const tie = await unsettled();
  if (!tie) {
    run.stats.warnings.push(
      `${fullName(table)} has ${counted(conflicts, 'tie')} between events with the same key and sequence but ` +
        'different values. The flow that is defined later won, then the greater _version.',
    );
    return;
  }
  const key = columnsIn(definition, 'key').map((column) => `${column.name} = ${tie[inLog(column).name]}`);
  throw new InputError(
    `Two events for ${fullName(table)} have the same key and sequence but different values, ` +
      'and nothing says which is the later. ' +
      'Order them by a further column, as in SEQUENCE BY STRUCT(a, b), or drop one of them.',
    { detail: `Their key is ${key.join(', ')}.`, dataset: fullName(table) },
  );
}

/**
 * For the warehouse: a history's new rows, and the keys whose stored rows they replace. Without those, they replace
 * all.
 */
export async function historyChangeOf(run: PipelineRun, table: PipelineTable, planned: PlannedTable) {
  const found = (await run.work.resultOf(stepOf(table.round)))[fullName(table)];
  const keys = columnsIn(definitionOf(planned), 'key');

  return {
    key: keys.map((column) => column.name),
    rows: found?.rows && sql`SELECT * FROM ${await run.warehouse.staged(found.rows)} AS history`,
    touched: found?.isWhole ? undefined : keysIn(await arrivedEvents(run, planned), definitionOf(planned)),
  };
}
