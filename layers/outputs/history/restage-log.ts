import { PermanentError } from '../../base/errors.ts';
import { declaredRows } from '../../core/tables/add-columns.ts';
import { fromExact, toExact } from '../../core/tables/exact-timestamps.ts';
import type { Table } from '../../core/tables/table.ts';
import type { Run } from '../../core/workflow/run.ts';
import { readFiles, writeChunkFile } from '../../core/workflow/staged-files.ts';
import { perChunk, split } from '../../core/workflow/step.ts';
import { converterFor } from '../../intake/values/convert.ts';
import { stagedName } from '../../queries/query.ts';
import { aliased, cast, firstOf, name, type Sql, sql } from '../../sql/index.ts';
import { checkMetadata } from './check-metadata.ts';
import { dtypeOf, type FlatColumn, type FlatDefinition, type HistorySettings } from './definition.ts';
import { isDelete } from './delete-condition.ts';
import { inLog, isDerivedEvent, logged, tablesOf } from './tables.ts';

/* When the metadata changes, the log passes through DuckDB again, as only that runs Spark SQL and our conversions. */

export const earlierEvents = (log: Table): Table => ({ ...log, name: 'earlier_events' });

export const exportLog = split('export-log', async ({ settings, warehouse, work }: Run<HistorySettings>) => {
  const { stored, remakes } = await work.resultOf(checkMetadata);
  if (!stored || !remakes) return [];
  const { log } = tablesOf(settings.table, stored);
  const dataset = work.exportOf(log, 'log');
  return (await warehouse.export(await declaredRows(warehouse, log), dataset)).map((key, index) => ({
    key,
    index,
  }));
});

export const restageLog = perChunk('restage-log', exportLog, async (run: Run<HistorySettings>, { key, index }) => {
  const { table, rebuild } = run.settings;
  const { definition, stored = definition } = await run.work.resultOf(checkMetadata);
  const columns = definition.columns.map((column, n) => ({ ...carried(column, stored), column, alias: stagedName(n) }));
  const events = sql`(
    SELECT millrace_source, millrace_deletes, run_id, millrace_file,
      ${stored.lastWins ? sql`millrace_order` : null} AS millrace_order,
      ${aliased(columns.map(({ alias, value }) => [alias, value]))},
      ${firstOf(columns.flatMap(({ faults }) => faults))} AS fault
    FROM ${await readFiles(run, [key])})`;

  const [misfit] = await run.engine.rows(sql`SELECT min(fault) AS fault FROM ${events}`);
  if (misfit?.fault) {
    throw new PermanentError(
      `${table} cannot be remade, because a stored event has ${misfit.fault}. Nothing was changed. ` +
        'Change the metadata back, or load the sources into another target.table_name.',
    );
  }
  const values = aliased(columns.map(({ column, alias }) => [inLog(column).name, toExact(column, name(alias))]));

  const deletes = rebuild
    ? sql`CASE WHEN ${isDerivedEvent} THEN millrace_deletes ELSE ${await isDelete(run)} END`
    : sql`millrace_deletes`;
  const dataset = run.work.dataset(earlierEvents(tablesOf(table, definition).log));
  await writeChunkFile(
    run,
    dataset,
    index,
    sql`
      SELECT ${values}, millrace_source, ${deletes} AS millrace_deletes, run_id, millrace_file, millrace_order
      FROM ${events}`,
  );
});

/** A stored event's value for a column as it is now defined, and what may be wrong with it. */
function carried(column: FlatColumn, stored: FlatDefinition): { value: Sql; faults: { when: Sql; value: string }[] } {
  const before = stored.columns.find(({ name }) => name === column.name);
  const old = before ? fromExact(before, logged(before)) : cast(null, column.type);
  const converter = converterFor(column.type, { dateOrder: 'month-first', decimalMark: 'point' });
  const value = !before || before.type === column.type ? old : converter.value(cast(old, 'text'));
  const faults = [
    {
      when: sql`${value} IS NULL AND ${old} IS NOT NULL`,
      value: `a value of ${column.name} that is no ${dtypeOf(column.type)}`,
    },
  ];
  if (column.role === 'key' || column.role === 'sequence') {
    faults.push({ when: sql`${value} IS NULL`, value: `no value for the ${column.role} ${column.name}` });
  }
  return { value, faults };
}
