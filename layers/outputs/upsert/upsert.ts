import { awaitAll } from '../../base/concurrency.ts';
import type { Table } from '../../core/tables/table.ts';
import type { Run } from '../../core/workflow/run.ts';
import type { JobSettings } from '../../intake/steps/job-input.ts';
import { graphNodeOf, type Queries, type UpsertKey } from '../../queries/query.ts';
import { reportRows } from '../../queries/results.ts';
import type { Output } from '../output.ts';
import { upsertRules } from './erasure.ts';
import { exactTimesTable } from './exact-times.ts';
import { fitTables, loadOf, upsertedResults } from './fit-tables.ts';
import { importOfQueryTables } from './import.ts';
import { emptiedKeysTable, loadOrderTable } from './side-tables.ts';
import { previewRows, type TableLoad, type Upserted, upsertRows } from './upsert-rows.ts';

const sideTablesOf = (table: Table, { watermark }: UpsertKey) =>
  watermark ? [exactTimesTable(table), emptiedKeysTable(table)] : [loadOrderTable(table)];

/**
 * Upserts the result of each query that has a key: its rows replace the stored rows of their keys, if they are newer.
 */
export function upsert<Settings extends JobSettings>({ from }: { from: Queries<Settings> }): Output<Settings> {
  const upserted = (settings: Settings) =>
    from.list(settings).flatMap(({ table, upsert }) => (upsert ? { table, upsert } : []));

  /** Reports the counts that `act` returns for each table that changes, and returns those tables. */
  async function eachLoad(run: Run<Settings>, act: (load: TableLoad) => Promise<Upserted>): Promise<Table[]> {
    const [results, fits] = await Promise.all([upsertedResults(run), run.work.resultOf(fitTables)]);
    const loading = results.map(async (result, n) => {
      const load = fits[n] && (await loadOf(run, result, fits[n]));
      return load && { table: load.table, counts: await act(load) };
    });
    const loaded = await awaitAll(loading);
    for (const [n, { table }] of upserted(run.settings).entries())
      reportRows(run, table, results[n], loaded[n]?.counts);
    return loaded.flatMap((load) => load?.table ?? []);
  }

  return {
    queries: from,
    tables: (settings) => upserted(settings).flatMap(({ table, upsert }) => [table, ...sideTablesOf(table, upsert)]),
    graph: (settings, inputs) =>
      from.list(settings).flatMap((query) => (query.upsert ? graphNodeOf(query, inputs) : [])),
    erasure: {
      rules: (settings, listed) =>
        upserted(settings).flatMap(({ table, upsert }) =>
          upsertRules(table, upsert.key, sideTablesOf(table, upsert), listed),
        ),
    },
    reprocesses: 'upserting',
    steps: { beforeCommit: [fitTables] },
    write: async (run, { writer }) => void (await eachLoad(run, (load) => upsertRows(run, writer, load))),
    preview: (run) => eachLoad(run, (load) => previewRows(run, load)),
    importing: importOfQueryTables(from),
  };
}
