import { counted } from '../../layers/base/plurals.ts';
import type { Run } from '../../layers/core/workflow/run.ts';
import { once } from '../../layers/core/workflow/step.ts';
import type { IntakeSettings } from '../../layers/intake/source.ts';
import { sumOfCounters } from '../../layers/intake/steps/stage-chunks.ts';
import { aliased, name, type Sql, sql } from '../../layers/sql/sql.ts';
import { validation } from './bad-rows.ts';
import { reports } from './reports.ts';
import { bank } from './sources.ts';
import { nullsCounter, rowsCounter, stagedBank, stageTables } from './stage-tables.ts';

const without = (child: Sql, parent: Sql, key: Sql) => sql`
  ${child} WHERE NOT EXISTS (SELECT 1 FROM ${parent} WHERE ${parent}.${key} = ${child}.${key})`;

/** Each gives a warning with its count. */
const warningChecks = [
  {
    warning: 'BRANCH_OPERATIONAL_DETAILS.IS_ACTIVE is neither Y nor N',
    rows: sql`details WHERE coalesce(is_active, '') NOT IN ('Y', 'N')`,
  },
  { warning: 'TRANSACTION.AMOUNT is null', rows: sql`transactions WHERE amount IS NULL` },
  { warning: 'TRANSACTION.AMOUNT is negative', rows: sql`transactions WHERE amount < 0` },
  { warning: 'TRANSACTION has no account', rows: without(sql`transactions`, sql`accounts`, sql`account_id`) },
  { warning: 'ACCOUNT has no customer', rows: without(sql`accounts`, sql`customers`, sql`customer_id`) },
  { warning: 'ACCOUNT has no branch', rows: without(sql`accounts`, sql`branches`, sql`branch_id`) },
  { warning: 'BRANCH_OPERATIONAL_DETAILS has no branch', rows: without(sql`details`, sql`branches`, sql`branch_id`) },
];

/** Records each table's figures, warns of doubtful rows, and gives the number of rows that each report should have. */
export const checkQuality = once('check-quality', async (run: Run<IntakeSettings>) => {
  // With bad rows the run is about to stop. Joins on repeated keys could be huge, and their counts would mislead.
  const isSound = (await validation.result(run)).rejected === 0;
  const count = (alias: string, rows: Sql): [string, Sql] => [alias, sql`(SELECT count(*) FROM ${rows})`];
  const measures = isSound
    ? [
        ...warningChecks.map(({ rows }, n) => count(`check_${n}`, rows)),
        ...reports.map(({ table, query }) => count(table.name, sql`(${query(run.startedAt)}) AS report`)),
      ]
    : Object.entries(bank).map(([alias, table]): [string, Sql] => {
        const key = name(table.key.toLowerCase());
        return [`duplicate_${alias}`, sql`(SELECT count(${key}) - count(DISTINCT ${key}) FROM ${name(alias)})`];
      });
  const [row] = await run.warehouse.select(sql`WITH ${await stagedBank(run)} SELECT ${aliased(measures)}`);
  const measured = (alias: string) => Number(row?.[alias] ?? 0);

  const { warnings, metrics } = run.stats;
  const counters = sumOfCounters(await run.work.resultsOf(stageTables));
  for (const [alias, table] of Object.entries(bank)) {
    const rows = counters[rowsCounter(table)] ?? 0;
    const dimensions = { table: table.name };
    metrics.push({ name: 'RowCount', value: rows, unit: 'Count', dimensions });
    metrics.push({ name: 'DuplicateCount', value: measured(`duplicate_${alias}`), unit: 'Count', dimensions });
    for (const { name: column } of rows > 0 ? table.columns : []) {
      const value = (100 * (counters[nullsCounter(table, column)] ?? 0)) / rows;
      metrics.push({ name: 'NullPercentage', value, unit: 'Percent', dimensions: { ...dimensions, column } });
    }
    if (rows === 0) warnings.push(`${table.name} is empty (0 rows).`);
  }
  for (const [n, { warning }] of warningChecks.entries()) {
    if (measured(`check_${n}`) > 0) warnings.push(`${warning} in ${counted(measured(`check_${n}`), 'row')}.`);
  }
  return Object.fromEntries(reports.map(({ table }) => [table.name, measured(table.name)]));
});
