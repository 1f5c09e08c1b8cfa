import { settleAll } from '../../layers/base/concurrency.ts';
import { PermanentError } from '../../layers/base/errors.ts';
import { commit } from '../../layers/core/workflow/commit.ts';
import type { Run } from '../../layers/core/workflow/run.ts';
import type { IntakeSettings } from '../../layers/intake/source.ts';
import { aliased, sql } from '../../layers/sql/sql.ts';
import { checkQuality } from './check-quality.ts';
import { reports } from './reports.ts';
import { stagedBank } from './stage-tables.ts';

export const replaceReports = commit<IntakeSettings>('replace-reports', replace, async (run) => {
  await reportsWithRows(run);
  return [];
});

async function reportsWithRows({ work, stats }: Run<IntakeSettings>) {
  const expected = await work.resultOf(checkQuality);
  for (const { table } of reports.filter(({ table }) => !expected[table.name])) {
    stats.warnings.push(`${table.name} would be empty, so it was not written and the previous report stays.`);
  }
  return { expected, filled: reports.filter(({ table }) => expected[table.name]) };
}

async function replace(run: Run<IntakeSettings>): Promise<void> {
  const { warehouse } = run;
  const { expected, filled } = await reportsWithRows(run);
  if (filled.length === 0) return;

  const bank = await stagedBank(run);
  await settleAll(
    filled.map(({ table, query }) =>
      warehouse.replace(table, sql`WITH ${bank} SELECT * FROM (${query(run.startedAt)}) AS report`),
    ),
  );

  const counts = aliased(
    filled.map(({ table }) => [table.name, sql`(SELECT count(*) FROM ${warehouse.table(table)})`]),
  );
  const [written] = await warehouse.select(sql`SELECT ${counts}`);
  for (const { name } of filled.map(({ table }) => table)) {
    if (Number(written?.[name]) !== expected[name]) {
      throw new PermanentError(`${name} holds ${written?.[name]} rows after writing, instead of ${expected[name]}.`);
    }
  }
}
