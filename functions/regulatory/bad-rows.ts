import { counted } from '../../layers/base/plurals.ts';
import { canReject, InputError, inputOf, once, type Run, reasonOf, type StagingRun } from '../../layers/job/steps.ts';
import { join, name, type Sql, sameKey, sql, unionAll } from '../../layers/sql/index.ts';
import { orphansOf } from './orphans.ts';
import type { DefinedTable, RegulatorySettings } from './settings.ts';
import { stagedName } from './sources.ts';
import { stagedTables } from './stage-tables.ts';

/**
 * The reader has marked null keys and values that do not convert. This adds every row that shares its key. If there
 * are no such rows, whose children would all be orphans, it adds the rows whose reference finds no row.
 */
export async function findBadRows(run: StagingRun<RegulatorySettings>): Promise<Sql> {
  const staged = await stagedTables(run);

  const badRows = run.settings.definition.tables.map((table) => {
    const rows = sql`${staged.get(table.name) ?? null}`;
    const duplicate = `${table.name}.${table.key.join(', ')} is a duplicate key`;
    const failedCheck = canReject(run.settings, table.name) ? sql`failed_check` : null;
    const repeats = sql`CASE WHEN millrace_repeats THEN ${duplicate} END`;
    const reason = sql`coalesce(reject_reason, ${repeats}, ${failedCheck})`;
    return sql`
        SELECT record_no, ${reason} AS reject_reason, coalesce(reject_reason, ${repeats}) IS NOT NULL AS is_bad
        FROM ${rows} AS source
        ${joinToRepeats(table, rows)}
        WHERE ${reason} IS NOT NULL`;
  });
  const orphans = orphansOf(run.settings, staged).filter(({ onlyWarns }) => !onlyWarns);
  if (orphans.length === 0) return unionAll(badRows);
  const reasons = orphans.map(
    ({ message, rows }) => sql`SELECT record_no, ${message} AS reject_reason FROM (${rows}) AS orphans`,
  );
  return sql`
      WITH rejected AS (${unionAll(badRows)})
      SELECT record_no, reject_reason FROM rejected
      UNION ALL
      SELECT record_no, min(reject_reason) FROM (${unionAll(reasons)}) AS orphans
      WHERE NOT EXISTS (SELECT 1 FROM rejected WHERE is_bad)
      GROUP BY record_no`;
}

/** Gives the rows of `source` the column `millrace_repeats`. */
function joinToRepeats(table: DefinedTable, rows: Sql): Sql {
  const key = table.key.map(stagedName);
  const keyColumns = join(key.map((column) => name(column)));
  return sql`
    LEFT JOIN (
      SELECT ${keyColumns}, true AS millrace_repeats
      FROM ${rows} AS staged
      GROUP BY ${keyColumns}
      HAVING count(*) > 1
    ) AS repeats ON ${sameKey(key, 'repeats', 'source')}`;
}

/** The rows that are bad, and how many there are for each reason. Those that a check has rejected are not. */
export async function badRowsOf(run: Run<RegulatorySettings>) {
  const { reasons, rejected } = await inputOf(run).validation();
  const ofChecks = new Set((run.settings.checks ?? []).map(reasonOf));
  const byChecks = [...ofChecks].reduce((sum, reason) => sum + (reasons[reason] ?? 0), 0);
  return { count: rejected - byChecks, reasons: Object.entries(reasons).filter(([reason]) => !ofChecks.has(reason)) };
}

/** A regulator must never get a quietly incomplete report. */
export const stopOnBadRows = once('stop-on-bad-rows', async (run: Run<RegulatorySettings>) => {
  const { count, reasons } = await badRowsOf(run);
  if (count === 0) return;
  const faults = reasons.map(([reason, rows]) => `${reason} (${counted(rows, 'row')})`);
  const reports = ['The report is', 'Both reports are'][run.settings.definition.reports.length - 1];
  const hasOrphans = orphansOf(run.settings, new Map()).some(({ message }) =>
    reasons.some(([reason]) => reason === message),
  );
  const advice = hasOrphans
    ? ' If such rows are expected, give the reference "onFailure": "warn" in the definition.'
    : '';
  throw new InputError(
    `${faults.join('; ')}. ${reports ?? 'All reports are'} untouched.${advice} ${await inputOf(run).firstReject()}`,
  );
});
