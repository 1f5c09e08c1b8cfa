import { countIn } from '../../core/ports/warehouse.ts';
import { declaredRows } from '../../core/tables/add-columns.ts';
import { fromExact } from '../../core/tables/exact-timestamps.ts';
import { compareRows } from '../../core/tables/row-changes.ts';
import type { Table } from '../../core/tables/table.ts';
import { DERIVED, type TableWriter } from '../../core/tables/table-writer.ts';
import type { Run } from '../../core/workflow/run.ts';
import { aliased, join, name, names, type Sql, sameKey, sql, unionAll } from '../../sql/index.ts';
import type { Writer } from '../output.ts';
import { type Arrivals, arrivedEvents, isAmong } from './arrivals.ts';
import { checkMetadata } from './check-metadata.ts';
import { columnsIn, type HistoryDefinition, type HistorySettings } from './definition.ts';
import { displacer } from './displacement-sql.ts';
import { suppressEvents } from './erasure.ts';
import { DISPLACED, findDisplaced } from './find-displaced.ts';
import { historyOf } from './history-sql.ts';
import { isEnd, keysChangedBySnapshot, mayHaveEnds, withLoggedEnds } from './logged-ends.ts';
import { earlierEvents, exportLog, restageLog } from './restage-log.ts';
import { inLog, keyAndSequenceInLog, logColumns, logged, rowKeyOf, tablesOf } from './tables.ts';
import { tieColumns, tiesIn } from './ties-sql.ts';

/** Brings a run's accepted events into the log, and the history into line with that. */
export function historyWriter<Settings extends HistorySettings>(arrivals: Arrivals<Settings>): Writer<Settings> {
  return {
    steps: { beforeRead: [checkMetadata], beforeCommit: [exportLog, restageLog, findDisplaced(arrivals)] },
    suppress: suppressEvents,
    write: async (run, { writer }) => write(run, writer, await commitInputsOf(run, arrivals)),
    preview: async (run) => [await preview(run, await commitInputsOf(run, arrivals))],
  };
}

type CommitInputs = Awaited<ReturnType<typeof commitInputsOf>>;

async function commitInputsOf(run: Run<HistorySettings>, arrivals: Arrivals) {
  const { warehouse, work } = run;
  const check = await work.resultOf(checkMetadata);
  const { stored, definition, remakes } = check;
  const tables = tablesOf(run.settings.table, definition);
  const arrived = await arrivedEvents(run, arrivals, definition);
  const displaced = await work.resultOf(DISPLACED);
  const kept = displaced ? (await displacer(run, displaced, arrived, definition)).kept : (events: Sql) => events;
  return {
    ...check,
    tables,
    arrived,
    arrivedCount: await arrivals.count(run),
    key: columnsIn(definition, 'key').map((key) => inLog(key).name),
    /** The logged events that agree with some rows in these columns. */
    loggedOf: (columns: string[], rows: Sql) =>
      declaredRows(warehouse, tables.log, (log) => warehouse.rowsOfKeys(log, columns, rows)),
    /** Leaves out the logged events that the run displaces. */
    kept,
    displacedKeys: displaced && sql`SELECT * FROM ${await warehouse.staged(displaced.positions)} AS displaced`,
    earlier:
      stored && remakes
        ? kept(sql`SELECT * FROM ${await run.staged(earlierEvents(tables.log))} AS earlier`)
        : undefined,
  };
}

async function preview(run: Run, inputs: CommitInputs): Promise<Table> {
  const { definition, tables, key, arrived, earlier, remakes, kept, loggedOf, displacedKeys } = inputs;
  const isWhole = remakes || displacedKeys || mayHaveEnds(definition);
  const log = remakes
    ? earlier
    : kept(await (isWhole ? declaredRows(run.warehouse, tables.log) : loggedOf(key, arrived)));
  const all = together(run, log, arrived, definition);
  const rows = historyOf(mayHaveEnds(definition) ? withLoggedEnds(all, all, definition) : all, definition);
  const keys = columnsIn(definition, 'key').map((column) => column.name);
  const touched = isWhole ? undefined : keysIn(arrived, definition);
  await compareRows(run, tables.history, { rows, key: rowKeyOf(definition), touched, touchedBy: keys });
  return tables.history;
}

/** The keys of some events, as the history has them. */
export function keysIn(events: Sql, definition: HistoryDefinition): Sql {
  const values = columnsIn(definition, 'key').map((column): [string, Sql] => [
    column.name,
    fromExact(column, logged(column)),
  ]);
  return sql`SELECT ${aliased(values)} FROM (${events}) AS touched`;
}

async function write(run: Run, writer: TableWriter, inputs: CommitInputs): Promise<void> {
  const { stored, definition, remakes, tables } = inputs;
  await (remakes ? remake(run, writer, inputs) : extend(run, writer, inputs));
  const text = JSON.stringify(definition);
  if (text !== JSON.stringify(stored) || run.request.resync)
    await writer.replace(tables.definition, [sql`SELECT ${text} AS definition`], DERIVED);
}

async function remake(run: Run, writer: TableWriter, inputs: CommitInputs): Promise<void> {
  const { warehouse } = run;
  const { definition, tables, arrived, arrivedCount, earlier } = inputs;
  const expected = earlier
    ? {
        given: (await countIn(warehouse, earlier)) + arrivedCount,
        leftOut: () => countIn(warehouse, repeated(arrived, earlier, definition)),
      }
    : arrivedCount;
  await writer.replace(tables.log, [together(run, earlier, arrived, definition)], expected);
  await replaceHistory(run, writer, inputs);
}

async function replaceHistory(run: Run, writer: TableWriter, inputs: CommitInputs): Promise<void> {
  const { tables, key } = inputs;
  const histories: Sql[] = [];
  for (const events of await run.warehouse.partsByKey(tables.log, key))
    histories.push(await historyFrom(run, events, inputs));
  await writer.replace(tables.history, histories, DERIVED);
}

async function extend(run: Run, writer: TableWriter, inputs: CommitInputs): Promise<void> {
  const { warehouse } = run;
  const { definition, tables, key, arrived, arrivedCount, loggedOf, kept, displacedKeys } = inputs;
  const position = keyAndSequenceInLog(definition);
  if (displacedKeys) {
    const rows = kept(await loggedOf(position, displacedKeys));
    await writer.upsert(tables.log, { rows, key: position, replaced: displacedKeys }, DERIVED);
  }

  const atSameSequence = await loggedOf(position, arrived);
  const ofEarlierRuns = sql`SELECT * FROM (${atSameSequence}) AS logged WHERE run_id <> ${run.id}`;
  const leftOut = () => countIn(warehouse, repeated(arrived, ofEarlierRuns, definition));
  const unlogged = unseen(arrived, ofEarlierRuns, definition);
  if ((await writer.append(tables.log, unlogged, { given: arrivedCount, leftOut })) === 0 && !displacedKeys) return;

  const added = sql`SELECT * FROM ${warehouse.table(tables.log)} WHERE run_id = ${run.id}`;
  const keyInLog = join(key.map((column) => name(column)));
  const changes = [added, ...(displacedKeys ? [displacedKeys] : [])];
  let touched: Sql | undefined = unionAll(changes.map((rows) => sql`SELECT ${keyInLog} FROM (${rows}) AS changed`));
  // A truncate or a snapshot that comes or goes can change any key.
  if (mayHaveEnds(definition) && displacedKeys) touched = undefined;
  else if (mayHaveEnds(definition) && (await countIn(warehouse, sql`${added} AND ${isEnd(definition)}`)) > 0)
    touched = await keysChangedBySnapshot(run, sql`SELECT * FROM ${warehouse.table(tables.log)}`, definition);
  if (!touched) return replaceHistory(run, writer, inputs);

  const keys = columnsIn(definition, 'key');
  const replaced = keysIn(touched, definition);
  const rows = await historyFrom(run, await loggedOf(key, touched), inputs);
  const keyNames = keys.map((column) => column.name);
  // In type 2, a delete ends a version and takes no row away.
  const deleted = definition.scdType === 1 ? await countDeleted(run, tables.history, keyNames, replaced, rows) : 0;
  await writer.upsert(tables.history, { rows, key: keyNames, replaced, deleted }, DERIVED);
}

/** The stored rows of the touched keys that have no current row any more. */
async function countDeleted({ warehouse }: Run, history: Table, key: string[], touched: Sql, current: Sql) {
  if (!(await warehouse.columnsOf(history))) return 0;
  const keyColumns = history.columns.filter((column) => key.includes(column.name));
  const stored = await warehouse.rowsOfKeys({ ...history, columns: keyColumns }, key, touched);
  return countIn(
    warehouse,
    sql`
      SELECT 1 AS found
      FROM (${stored}) AS stored
      WHERE NOT EXISTS (SELECT 1 FROM (${current}) AS kept WHERE ${sameKey(key, 'kept', 'stored')})`,
  );
}

/** The log's events, and those that arrive and are new to it. */
function together({ id }: Run, log: Sql | undefined, arrived: Sql, definition: HistoryDefinition): Sql {
  const added = sql`SELECT *, ${id} AS run_id FROM (${log ? unseen(arrived, log, definition) : arrived}) AS added`;
  const columns = names(logColumns(definition));
  return unionAll([...(log ? [log] : []), added].map((events) => sql`SELECT ${columns} FROM (${events}) AS events`));
}

/** Leaves out exact repeats, so that a file that grows, or is loaded again, adds only what is new to the log. */
function unseen(arrived: Sql, log: Sql, definition: HistoryDefinition): Sql {
  return sql`SELECT * FROM (${arrived}) AS arrived WHERE NOT ${isAmong('arrived', log, definition)}`;
}

/** The events that `unseen` leaves out. */
function repeated(arrived: Sql, log: Sql, definition: HistoryDefinition): Sql {
  return sql`SELECT * FROM (${arrived}) AS arrived WHERE ${isAmong('arrived', log, definition)}`;
}

/** The history of some keys' events. Their ties are needed twice, so they are worked out first. */
async function historyFrom({ warehouse }: Run, logged: Sql, { definition, tables }: CommitInputs): Promise<Sql> {
  const log = sql`SELECT * FROM ${warehouse.table(tables.log)}`;
  const events = mayHaveEnds(definition) ? withLoggedEnds(logged, log, definition) : logged;
  return historyOf(
    events,
    definition,
    // A key that a snapshot closes has no event to tie with.
    await warehouse.materialized(tiesIn(definition.truncates ? events : logged, definition), tieColumns(definition)),
  );
}
