import { awaitAll } from '../base/concurrency.ts';
import { listedRule } from '../core/erasure/rules.ts';
import { compareRows } from '../core/tables/row-changes.ts';
import type { Run } from '../core/workflow/run.ts';
import type { JobSettings } from '../intake/steps/job-input.ts';
import { graphNodeOf, type Queries } from '../queries/query.ts';
import { type QueryResult, queryResults, reportRows, resultRows } from '../queries/results.ts';
import type { Output } from './output.ts';

/** Replaces all rows of each query's table, unless that query is upserted. */
export function overwrite<Settings extends JobSettings>({ from }: { from: Queries<Settings> }): Output<Settings> {
  const tables = (settings: Settings) =>
    from.list(settings).flatMap(({ table, upsert }) => (upsert ? [] : { ...table, isOverwritten: true }));

  /** Reports each table's rows, and returns the results. */
  async function report(run: Run<Settings>): Promise<QueryResult[]> {
    const results = (await queryResults(run)).filter(({ upsert }) => !upsert);
    for (const [n, table] of tables(run.settings).entries())
      reportRows(run, table, results[n], results[n] && { written: results[n].rows });
    return results;
  }

  return {
    queries: from,
    tables,
    graph: (settings, inputs) =>
      from.list(settings).flatMap((query) => (query.upsert ? [] : graphNodeOf(query, inputs))),
    erasure: { rules: (settings, listed) => tables(settings).flatMap((table) => listedRule(table, listed)) },
    async write(run, { writer }) {
      const replace = async (result: QueryResult) =>
        writer.replace(result.table, [await resultRows(run, result)], result.rows);
      await awaitAll((await report(run)).map(replace));
    },
    async preview(run) {
      const results = await report(run);
      for (const result of results) await compareRows(run, result.table, { rows: await resultRows(run, result) });
      return results.flatMap(({ table }, n) => (tables(run.settings)[n]?.columns.length ? [] : table));
    },
  };
}
