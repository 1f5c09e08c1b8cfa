import { settleAll } from '../../layers/base/concurrency.ts';
import { counted } from '../../layers/base/plurals.ts';
import { countIn } from '../../layers/core/ports/warehouse.ts';
import { fromExact } from '../../layers/core/tables/exact-timestamps.ts';
import { DERIVED } from '../../layers/core/tables/table-writer.ts';
import type { Commit } from '../../layers/core/workflow/commit.ts';
import { commit } from '../../layers/core/workflow/commit.ts';
import type { Run } from '../../layers/core/workflow/run.ts';
import { sameKey } from '../../layers/sql/rows.ts';
import { aliased, cast, join, name, type Sql, sql } from '../../layers/sql/sql.ts';
import { checkMetadata } from './check-metadata.ts';
import { valueName } from './delete-condition.ts';
import { historyOf } from './history-sql.ts';
import { earlierEvents } from './restage-log.ts';
import { columnsIn, type Definition, type Scd2Settings } from './settings.ts';
import { stagedEvents } from './stage-events.ts';
import { eventColumns, inLog, logged, momentInLog, tablesOf } from './tables.ts';
import { countConflicts } from './ties-sql.ts';

export const commitHistory = commit<Scd2Settings>('commit-history', write, async (run) => {
  const { tables, definition, remakes, keyInLog, arrived, earlier } = await commitInputsOf(run);
  const known = remakes ? earlier : await run.warehouse.rowsOfKeys(tables.log, keyInLog, arrived);
  await warnOfConflicts(run, [together(run, known, arrived, definition)], definition);
  return [tables.history];
});

async function commitInputsOf(run: Run<Scd2Settings>) {
  const check = await run.work.resultOf(checkMetadata);
  const { stored, definition, remakes } = check;
  const tables = tablesOf(run.settings.table, definition);
  return {
    ...check,
    tables,
    keyInLog: columnsIn(definition, 'key').map((key) => inLog(key).name),
    arrived: await acceptedEvents(run, definition),
    earlier:
      stored && remakes ? sql`SELECT * FROM ${await run.staged(earlierEvents(tables.log))} AS earlier` : undefined,
  };
}

async function write(run: Run<Scd2Settings>, { writer, accepted }: Commit): Promise<void> {
  const { warehouse } = run;
  const { stored, definition, remakes, tables, keyInLog, arrived, earlier } = await commitInputsOf(run);

  /** Every accepted event goes into the log, unless an earlier run has put just the same there. */
  const repeatsOf = (log: Sql) => countIn(warehouse, repeated(arrived, log, definition));

  async function remake(): Promise<void> {
    const kept = earlier ? await countIn(warehouse, earlier) : 0;
    const expected = earlier ? { given: kept + accepted, leftOut: () => repeatsOf(earlier) } : accepted;
    await writer.replace(tables.log, [together(run, earlier, arrived, definition)], expected);
    const parts = await warehouse.partsByKey(tables.log, keyInLog);
    const histories = parts.map((events) => historyOf(events, definition));
    await settleAll<unknown>([
      writer.replace(tables.history, histories, DERIVED),
      warnOfConflicts(run, parts, definition),
    ]);
  }

  async function extend(): Promise<void> {
    const ofSameMoments = await warehouse.rowsOfKeys(tables.log, momentInLog(definition), arrived);
    const ofEarlierRuns = sql`SELECT * FROM (${ofSameMoments}) AS logged WHERE run_id <> ${run.id}`;
    const expected = { given: accepted, leftOut: () => repeatsOf(ofEarlierRuns) };
    if ((await writer.append(tables.log, unseen(arrived, ofEarlierRuns, definition), expected)) === 0) return;

    const keys = columnsIn(definition, 'key');
    const added = sql`SELECT * FROM ${warehouse.table(tables.log)} WHERE run_id = ${run.id}`;
    const ofTouchedKeys = await warehouse.rowsOfKeys(tables.log, keyInLog, added);
    const touched = sql`
      SELECT ${aliased(keys.map((key) => [key.name, fromExact(key, logged(key))]))}
      FROM (${added}) AS added`;
    const history = { rows: historyOf(ofTouchedKeys, definition), key: keys.map((key) => key.name), replaced: touched };
    await settleAll([
      writer.upsert(tables.history, history, DERIVED),
      warnOfConflicts(run, [ofTouchedKeys], definition),
    ]);
  }

  await (remakes ? remake() : extend());
  const text = JSON.stringify(definition);
  if (text !== JSON.stringify(stored))
    await writer.replace(tables.definition, [sql`SELECT ${text} AS definition`], DERIVED);
}

/** With the log's columns, less run_id. Those that the metadata no longer has come last, and are null. */
async function acceptedEvents(run: Run<Scd2Settings>, { columns }: Definition): Promise<Sql> {
  const staged = run.settings.definition.columns.length;
  const values = columns
    .map(inLog)
    .map((column, n): [string, Sql] => [column.name, n < staged ? name(valueName(n)) : cast(null, column.type)]);
  return sql`
    SELECT ${aliased(values)}, millrace_source, millrace_deletes
    FROM ${await run.staged(stagedEvents(run.settings))} AS staged
    WHERE reject_reason IS NULL`;
}

/** The log's events, and those that arrive and are new to it. */
function together({ id }: Run, log: Sql | undefined, arrived: Sql, definition: Definition): Sql {
  const added = sql`SELECT *, ${id} AS run_id FROM (${log ? unseen(arrived, log, definition) : arrived}) AS added`;
  return log ? sql`${log} UNION ALL ${added}` : added;
}

/** Leaves out exact repeats, so that a file that grows, or is loaded again, adds only what is new to the log. */
function unseen(arrived: Sql, log: Sql, definition: Definition): Sql {
  return sql`SELECT * FROM (${arrived}) AS arrived WHERE NOT ${isInLog(log, definition)}`;
}

/** The events that `unseen` leaves out. */
function repeated(arrived: Sql, log: Sql, definition: Definition): Sql {
  return sql`SELECT * FROM (${arrived}) AS arrived WHERE ${isInLog(log, definition)}`;
}

function isInLog(log: Sql, definition: Definition): Sql {
  const moment = momentInLog(definition);
  const sameValues = eventColumns(definition)
    .filter((column) => !moment.includes(column.name))
    .map((column) => sql`${name('earlier', column.name)} IS NOT DISTINCT FROM ${name('arrived', column.name)}`);
  return sql`
    EXISTS (
      SELECT 1
      FROM (${log}) AS earlier
      WHERE ${sameKey(moment, 'earlier', 'arrived')}
        AND ${join(sameValues, sql` AND `)}
    )`;
}

async function warnOfConflicts({ id, warehouse, stats }: Run, parts: Sql[], definition: Definition): Promise<void> {
  let total = 0;
  for (const events of parts)
    total += Number((await warehouse.select(countConflicts(events, definition, id)))[0]?.total);
  if (total === 0) return;
  stats.warnings.push(
    `${counted(total, 'tie')} between events with the same key and sequence but different values. ` +
      'The source listed later won, then the greater _version, then a delete, then the greater values.',
  );
}
