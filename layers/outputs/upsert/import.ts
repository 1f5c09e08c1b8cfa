import { InputError } from '../../base/errors.ts';
import { isErasedRow } from '../../core/erasure/suppression.ts';
import { hasRows } from '../../core/ports/warehouse.ts';
import { ORIGIN } from '../../core/tables/origin.ts';
import { fullName, type Table } from '../../core/tables/table.ts';
import type { Run } from '../../core/workflow/run.ts';
import { once } from '../../core/workflow/step.ts';
import { oldColumns, oldRows, oldTableOfAnyColumns } from '../../inference/old-table/infer-columns.ts';
import { columnKey } from '../../intake/source.ts';
import type { JobSettings } from '../../intake/steps/job-input.ts';
import { importOf } from '../../intake/steps/plan-import.ts';
import { skipErased } from '../../intake/steps/skip-erased.ts';
import type { Queries } from '../../queries/query.ts';
import { stagedName } from '../../queries/query.ts';
import { name } from '../../sql/sql.ts';
import { type Output, tableOfRun, type Writer } from '../output.ts';
import { exactTimesOf } from './upsert-rows.ts';

/** An import gives a query's table the old table's columns and rows, whether it is upserted or not. No query runs. */
export function importOfQueryTables<Settings extends JobSettings>(
  queries: Queries<Settings>,
): Output<Settings>['importing'] {
  const importedTable = (run: Run) => tableOfRun(run, importOf(run.request).table);
  const keyOf = (run: Run<Settings>) =>
    queries.list(run.settings).find(({ table }) => fullName(table) === importOf(run.request).table)?.upsert;

  /** Without a key, nothing says how the old rows and the stored ones belong together. */
  const checkEmpty = once('check-empty', async (run: Run) => {
    const table = importedTable(run);
    if (!(await hasRows(run.warehouse, table))) return;
    throw new InputError(
      `${fullName(table)} has rows already, and only an empty table can be imported. ` +
        'Roll back the runs that wrote it, import the old table, and then load their files again.',
    );
  });

  const checkColumns = once('check-columns', async (run: Run<Settings>): Promise<Table> => {
    const refuse = (what: string) => new InputError(`${run.request.paths.join()} ${what}.`);
    const ignored = [...importOf(run.request).ignore, ORIGIN.name].map(columnKey);
    const columns = (await oldColumns(run)).filter(({ name }) => !ignored.includes(columnKey(name)));
    const names = columns.map(({ name }) => name);
    if (names.length === 0) throw refuse('has no columns');
    const twice = names.find((name, n) => names.indexOf(name) < n);
    if (twice) throw refuse(`has two columns named ${twice}`);
    const { key = [], watermark = [] } = keyOf(run) ?? {};
    const missing = key.concat(watermark).filter((name) => !names.includes(name));
    if (missing.length > 0) throw refuse(`lacks ${missing.join(' and ')}, by which the table is upserted`);
    const table = { ...importedTable(run), columns };
    run.warehouse.check(table);
    return table;
  });

  const fill: Writer<Settings> = {
    async suppress(run, staging) {
      const { table } = importOf(run.request);
      return skipErased(staging, await isErasedRow(run, table, await oldColumns(run), (n) => name(stagedName(n))));
    },
    async write(run, { writer, accepted }) {
      const table = await run.work.resultOf(checkColumns);
      const rows = await oldRows(run);
      await writer.replace(table, [rows], accepted);
      const key = keyOf(run);
      if (key) await exactTimesOf(run.warehouse, table, key)?.save(writer, rows);
    },
    preview: async ({ work }) => [await work.resultOf(checkColumns)],
  };
  return {
    tables: (settings) => queries.list(settings).map(({ table }) => table),
    input: { ...oldTableOfAnyColumns, beforeStage: [...(oldTableOfAnyColumns.beforeStage ?? []), checkColumns] },
    steps: { beforeRead: [checkEmpty] },
    outputs: [fill],
  };
}
