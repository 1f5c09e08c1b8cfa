import { analyzeQuery, type Queries, type Query, typedView } from '../../layers/job/index.ts';
import { blockCommit, inputOf, once, queryResults, type Run } from '../../layers/job/steps.ts';
import { name, type Sql, sql } from '../../layers/sql/index.ts';
import type { DefinedTable, RegulatorySettings, Report } from './settings.ts';
import { acceptedRows, stagedName, stagedShape } from './sources.ts';

const queryOf = ({ name, query, columns, ansi }: Report): Query => ({ table: { name, columns }, text: query, ansi });

function viewOf(table: DefinedTable, settings: RegulatorySettings, staged: Sql) {
  const isStaged = (column: string) => table.columns.some(({ name, use }) => name === column && use === 'staged');
  return typedView(table, acceptedRows(table, settings, staged), (column) =>
    isStaged(column) ? name(stagedName(column)) : sql`NULL`,
  );
}

export const reports: Queries<RegulatorySettings> = {
  list: ({ definition }) => definition.reports.map(queryOf),
  runOn: 'validated rows',
  views: (run, chunks) =>
    Promise.all(
      run.settings.definition.tables.map(async (table) => {
        const own = chunks.filter(({ source }) => source === table.name);
        return viewOf(table, run.settings, await inputOf(run).ofChunks(stagedShape(table, run.settings), own));
      }),
    ),
};

/** A report that is empty is far more often a mistake than the truth. */
export const refuseEmptyReports = once('refuse-empty-reports', async (run: Run<RegulatorySettings>) => {
  const results = await queryResults(run);
  for (const { name } of run.settings.definition.reports.filter(
    ({ mayBeEmpty }, n) => !mayBeEmpty && !results[n]?.rows,
  )) {
    blockCommit(
      run,
      `The report ${name} would be empty, so all reports are untouched. ` +
        `If it may be empty, list it in the definition's mayBeEmpty.`,
    );
  }
});

/** Says where each report runs on AWS. */
export function placesOfReports(settings: RegulatorySettings): string[] {
  return settings.definition.reports.map((report) => {
    const { obstacle } = analyzeQuery(report.query, settings.definition.tables, report.ansi);
    const where = obstacle ? `in one function, which limits its size: ${obstacle}` : 'on Athena, at any size';
    return `On AWS, ${report.name} runs ${where}.`;
  });
}
