import { settleAll } from '../../layers/base/concurrency.ts';
import { counted } from '../../layers/base/plurals.ts';
import type { Run, StagingRun } from '../../layers/core/workflow/run.ts';
import { once } from '../../layers/core/workflow/step.ts';
import { sumOfCounters } from '../../layers/intake/steps/counters.ts';
import { onOwnRows } from '../../layers/intake/steps/own-rows.ts';
import { aliased, join, name, type Sql, sql } from '../../layers/sql/sql.ts';
import { badRowsOf } from './bad-rows.ts';
import { countOfReport } from './make-reports.ts';
import { acceptedRows, type StagedRows } from './reports.ts';
import { type DefinedTable, definitionOf, type RegulatorySettings } from './settings.ts';
import { stagedName } from './sources.ts';
import { nullsCounter, plan, rowsCounter, stagedTables, stageTables, warningCounter } from './stage-tables.ts';

/** Records each table's figures, warns of doubtful rows, and gives the number of rows that each report should have. */
export const checkQuality = once('check-quality', async (run: Run<RegulatorySettings>) => {
  const { tables, warnings, reports } = definitionOf(run.settings);
  const counters = sumOfCounters(await run.work.resultsOf(stageTables));
  const own = await onOwnRows(run, plan.chunks);
  const staged = await stagedTables(own);
  // With bad rows the run is about to stop. Joins on repeated keys could be huge, and their counts would mislead.
  const isSound = (await badRowsOf(run)).count === 0;

  const duplicates = isSound
    ? []
    : await countsOf(
        own,
        tables.map((table) => repeatedRows(table, staged)),
      );
  const { metrics } = run.stats;
  for (const [n, table] of tables.entries()) {
    const rows = counters[rowsCounter(table)] ?? 0;
    const dimensions = { table: table.name };
    metrics.push({ name: 'RowCount', value: rows, unit: 'Count', dimensions });
    metrics.push({ name: 'DuplicateCount', value: duplicates[n] ?? 0, unit: 'Count', dimensions });
    for (const { name: column } of rows > 0 ? table.columns : []) {
      const value = (100 * (counters[nullsCounter(table, column)] ?? 0)) / rows;
      metrics.push({ name: 'NullPercentage', value, unit: 'Percent', dimensions: { ...dimensions, column } });
    }
    if (rows === 0) run.stats.warnings.push(`${table.name} is empty (0 rows).`);
  }
  if (!isSound) return {};

  const orphans = orphansOf(run.settings, staged);
  const orphanCounts = await countsOf(
    own,
    orphans.map(({ count }) => count),
  );
  const findings = [
    ...warnings.map(({ message }, n) => ({ message, rows: counters[warningCounter(n)] })),
    ...orphans.map(({ message }, n) => ({ message, rows: orphanCounts[n] })),
  ];
  for (const { message, rows } of findings) if (rows) run.stats.warnings.push(`${message} in ${counted(rows, 'row')}.`);

  const counts = await settleAll(reports.map((report, n) => countOfReport(run, report, n)));
  return Object.fromEntries(reports.map((report, n) => [report.name, counts[n] ?? 0]));
});

/** Each query gives one number. They are asked in one statement. */
async function countsOf({ warehouse }: StagingRun, queries: Sql[]): Promise<number[]> {
  if (queries.length === 0) return [];
  const [row] = await warehouse.select(
    sql`SELECT ${aliased(queries.map((query, n) => [`count_${n}`, sql`(${query})`]))}`,
  );
  return queries.map((_, n) => Number(row?.[`count_${n}`] ?? 0));
}

/** Those that repeat an earlier row's key. */
function repeatedRows(table: DefinedTable, staged: StagedRows): Sql {
  const key = table.key.map((column) => name(stagedName(column)));
  return sql`
    SELECT coalesce(sum(copies - 1), 0)
    FROM (
      SELECT count(*) AS copies
      FROM ${staged.get(table.name) ?? null} AS staged
      WHERE ${join(
        key.map((column) => sql`${column} IS NOT NULL`),
        sql` AND `,
      )}
      GROUP BY ${join(key)}
    ) AS keyed`;
}

/** For each reference, the rows that find no key. A table comes before those that it refers to. */
function orphansOf(settings: RegulatorySettings, staged: StagedRows): { message: string; count: Sql }[] {
  const { tables } = definitionOf(settings);
  const parentsOf = (table: DefinedTable) =>
    tables.filter(({ name }) => table.references.some((to) => to.table === name));
  const depthOf = (table: DefinedTable, seen: DefinedTable[] = []): number =>
    seen.includes(table) ? 0 : Math.max(0, ...parentsOf(table).map((parent) => 1 + depthOf(parent, [...seen, table])));

  return tables
    .toSorted((a, b) => depthOf(b) - depthOf(a))
    .flatMap((child) =>
      child.references.flatMap(({ column, table }) => {
        const parent = tables.find(({ name }) => name === table);
        if (!parent) return [];
        const isOnly = child.references.filter((other) => other.table === table).length === 1;
        const count = sql`
          SELECT count(*)
          FROM ${acceptedRows(child, settings, staged)} AS child
          WHERE NOT EXISTS (
            SELECT 1
            FROM ${acceptedRows(parent, settings, staged)} AS parent
            WHERE ${name('parent', stagedName(parent.key[0] ?? ''))} = ${name('child', stagedName(column))}
          )`;
        return { message: `${child.name}${isOnly ? '' : `.${column}`} has no ${table.toLowerCase()}`, count };
      }),
    );
}
