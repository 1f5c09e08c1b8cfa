import { settleAll } from '../../layers/base/concurrency.ts';
import type { Commit } from '../../layers/core/workflow/commit.ts';
import { commit } from '../../layers/core/workflow/commit.ts';
import type { Run } from '../../layers/core/workflow/run.ts';
import type { IntakeSettings } from '../../layers/intake/source.ts';
import { sql } from '../../layers/sql/sql.ts';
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

async function replace(run: Run<IntakeSettings>, { writer }: Commit): Promise<void> {
  const { expected, filled } = await reportsWithRows(run);
  if (filled.length === 0) return;

  const bank = await stagedBank(run);
  await settleAll(
    filled.map(({ table, query }) => {
      const rows = sql`WITH ${bank} SELECT * FROM (${query(run.startedAt)}) AS report`;
      return writer.replace(table, [rows], expected[table.name] ?? 0);
    }),
  );
}
