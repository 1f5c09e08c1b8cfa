import { counted } from '../../layers/base/plurals.ts';
import { inputOf, once, onOwnRows, type Run, type StagingRun } from '../../layers/job/steps.ts';
import { aliased, countRows, join, name, type Sql, sql } from '../../layers/sql/index.ts';
import { badRowsOf } from './bad-rows.ts';
import { orphansOf } from './orphans.ts';
import type { DefinedTable, RegulatorySettings } from './settings.ts';
import { type StagedRows, stagedName } from './sources.ts';
import { nullsCounter, rowsCounter, stagedTables, warningCounter } from './stage-tables.ts';

/** Records each table's figures, and gives the definition's warnings. */
export const checkQuality = once('check-quality', async (run: Run<RegulatorySettings>) => {
  const { tables, warnings } = run.settings.definition;
  const counters = await inputOf(run).counters();
  const own = await onOwnRows(run);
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
  if (!isSound) return;

  const orphans = orphansOf(run.settings, staged).filter(({ onlyWarns }) => onlyWarns);
  const orphanCounts = await countsOf(
    own,
    orphans.map(({ rows }) => countRows(rows)),
  );
  const findings = [
    ...warnings.map(({ message }, n) => ({ message, rows: counters[warningCounter(n)] })),
    ...orphans.map(({ message }, n) => ({ message, rows: orphanCounts[n] })),
  ];
  for (const { message, rows } of findings) if (rows) run.stats.warnings.push(`${message} in ${counted(rows, 'row')}.`);
});

/** Each query gives one number. They are asked in one statement. */
async function countsOf({ warehouse }: StagingRun, queries: Sql[]): Promise<number[]> {
  if (queries.length === 0) return [];
  const [row] = await warehouse.select(
    sql`SELECT ${aliased(queries.map((query, n) => [`count_${n}`, sql`(${query})`]))}`,
  );
  return queries.map((_, n) => Number(row?.[`count_${n}`] ?? 0));
}

/** Counts the rows that repeat an earlier row's key. */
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
