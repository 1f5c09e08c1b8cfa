import { awaitAll } from '../../base/concurrency.ts';
import { sumOf } from '../../base/groups.ts';
import { inFiles } from '../../core/ports/warehouse.ts';
import { streamsId } from '../../core/state/others-tables.ts';
import { compareRows, noteRowChange } from '../../core/tables/row-changes.ts';
import { fullName, type Table, tableLoadId } from '../../core/tables/table.ts';
import { DERIVED, type TableWriter } from '../../core/tables/table-writer.ts';
import { remember } from '../../core/workflow/run.ts';
import { logColumns, rowKeyOf } from '../../outputs/history/tables.ts';
import { sameColumns, sql } from '../../sql/index.ts';
import type { PipelineTable } from '../pipeline.ts';
import { storedColumns } from '../table-fields.ts';
import { asTable, logOf } from '../tables.ts';
import { arrivedEvents, definitionOf, historyChangeOf } from './apply-changes.ts';
import { type PlannedTable, planOf, writtenTables } from './plan.ts';
import { DUE, positionKey } from './plan-flows.ts';
import { resultsAt } from './results.ts';
import type { PipelineRun, Start, TableState } from './state.ts';
import { versionIn } from './state.ts';
import type { RowSet } from './table-rows.ts';
import { rowsOfSets } from './table-rows.ts';

/** The pipeline's part of the commit. Every row has been staged by now, so the tables are written side by side. */
export async function writeTables(run: PipelineRun, writer: TableWriter): Promise<void> {
  const [{ start }, due, written] = await Promise.all([planOf(run), run.work.resultOf(DUE), writtenTables(run)]);
  await awaitAll(
    written.map(({ table, planned }) =>
      (table.mode === 'history' ? writeHistory : writeRows)(run, writer, table, planned),
    ),
  );

  const states = { ...start.states };
  for (const { table, planned } of written) {
    const { mode, isStreaming } = table;
    const { fields, definition } = planned;
    // A flow that is taken out for a while keeps its position, unless another has been put in its place.
    const isKept = (flow: string) => !run.request.force || table.flows.some(({ name }) => name === flow);
    const earlier = Object.entries(start.states[fullName(table)]?.flows ?? {}).filter(([flow]) => isKept(flow));
    const flows = { ...Object.fromEntries(earlier), ...due[fullName(table)] };
    const state: TableState = { mode, isStreaming, fields, definition, flows, revision: run.id };
    states[fullName(table)] = state;
    remember(run, tableLoadId(table), state);
    if (mode === 'history') remember(run, tableLoadId(logOf(table)), {});
  }
  rememberStreams(run, states);
}

/** Notes the versions of other jobs' tables from which streams will go on, so that an erasure keeps them readable. */
function rememberStreams(run: PipelineRun, states: Start['states']): void {
  const flows = Object.values(states).flatMap((state) =>
    state && state.mode !== 'overwrite' ? Object.values(state.flows) : [],
  );
  const streamed = run.settings.pipeline.nodes.flatMap(({ inputs }) =>
    inputs.flatMap((input) =>
      input.kind === 'outside' && input.isStream ? [[positionKey(input), input.table] as const] : [],
    ),
  );
  for (const [key, table] of new Map(streamed)) {
    const positions = flows.flatMap((flow) => flow.positions[key] || []);
    remember(
      run,
      streamsId(table),
      positions.flatMap((position) => versionIn(position).version ?? []),
    );
  }
}

/** The tables as a run would leave them. */
export async function previewTables(run: PipelineRun): Promise<Table[]> {
  const tables: Table[] = [];
  for (const { table: own, planned } of await writtenTables(run)) {
    const table = asTable(own, storedColumns(planned.fields));
    const results = await resultsAt(run, planned.results);
    const rowsOf = (sets: RowSet[]) => rowsOfSets(run, sets, table.columns);
    if (own.mode === 'history') {
      const { key, rows, touched } = await historyChangeOf(run, own, planned);
      const all = await rowsOf(rows ? [{ rows }] : []);
      await compareRows(run, table, { rows: all, key: rowKeyOf(definitionOf(planned)), touched, touchedBy: key });
    } else if (planned.isAnew)
      await compareRows(run, table, { rows: await rowsOf(results.map((result) => ({ result }))) });
    else noteRowChange(run, table, { inserted: sumOf(results, ({ rows }) => rows) });
    tables.push(table);
  }
  return tables;
}

async function writeRows(
  run: PipelineRun,
  writer: TableWriter,
  own: PipelineTable,
  planned: PlannedTable,
): Promise<void> {
  const table = asTable(own, storedColumns(planned.fields));
  const results = await resultsAt(run, planned.results);
  const count = sumOf(results, ({ rows }) => rows);
  const rowsBefore = planned.isAnew ? undefined : ((await planOf(run)).start.pinned[fullName(table)]?.rows ?? 0);
  if (rowsBefore !== undefined) await writer.widen(table);
  if (rowsBefore !== undefined && count === 0) return;

  const { columns } = table;
  const sets = results.map((result) => ({ result }));
  const all = await rowsOfSets(run, sets, columns);
  const areTableFiles = results.every((each) => each.isStagedAsTable && sameColumns(each.table.columns, columns));
  const rows = areTableFiles ? inFiles(all, { keys: results.flatMap(({ keys }) => keys), columns }) : all;
  if (rowsBefore === undefined) await writer.replace(table, [rows], count);
  else await writer.appendAfter(table, rows, count, rowsBefore);
}

async function writeHistory(
  run: PipelineRun,
  writer: TableWriter,
  own: PipelineTable,
  planned: PlannedTable,
): Promise<void> {
  const table = asTable(own, storedColumns(planned.fields));
  const log = logOf(own, logColumns(definitionOf(planned)));
  const count = sumOf(await resultsAt(run, planned.results), ({ rows }) => rows);
  const events = await arrivedEvents(run, planned);
  const { rows = await rowsOfSets(run, [], table.columns), touched, key } = await historyChangeOf(run, own, planned);

  async function writeLog(): Promise<unknown> {
    if (planned.isAnew)
      return writer.replace(log, [sql`SELECT *, ${run.id} AS run_id FROM (${events}) AS events`], count);
    await writer.widen(log);
    return writer.append(log, events, count);
  }
  async function writeVersions(): Promise<unknown> {
    if (!touched) return writer.replace(table, [rows], DERIVED);
    await writer.widen(table);
    return count > 0 && writer.upsert(table, { rows, key, replaced: touched }, DERIVED);
  }
  await awaitAll([writeLog(), writeVersions()]);
}
