import { counted } from '../../layers/base/plurals.ts';
import { reviewChecks } from '../../layers/checks/review-checks.ts';
import { fullName } from '../../layers/core/tables/table.ts';
import { sumOfCounters } from '../../layers/intake/steps/counters.ts';
import { validateRecords } from '../../layers/intake/steps/validate-records.ts';
import { sql, unionAll } from '../../layers/sql/sql.ts';
import { isRejected, outputsOf, rejectReasonOf, runQueries } from './run-queries.ts';
import { stagedRecords, stageRecords } from './stage-records.ts';

/** A record is rejected if it is malformed, or gives a row with a null key or a failed check. Its other rows load. */
export const validation = validateRecords(
  stageRecords,
  async (run) => {
    const rejects = [
      sql`
      SELECT record_no, reject_reason
      FROM ${await run.staged(stagedRecords)} AS records
      WHERE reject_reason IS NOT NULL`,
    ];
    for (const { table, staged, rejected, nulled } of await outputsOf(run)) {
      for (const { column, count } of nulled.filter(({ count }) => count > 0)) {
        run.stats.warnings.push(
          `The cast of ${fullName(table)}.${column} turned ${counted(count, 'value')} into null.`,
        );
      }
      if (rejected === 0) continue;
      rejects.push(sql`
      SELECT record_no, ${rejectReasonOf(table, run.settings)}
      FROM ${await run.staged(staged)} AS staged
      WHERE ${isRejected(table, run.settings)}`);
    }
    return sql`
    SELECT record_no, min(reject_reason) AS reject_reason
    FROM (${unionAll(rejects)}) AS rejects
    GROUP BY record_no`;
  },
  async (run, result) => reviewChecks(run, result, sumOfCounters(await run.work.resultsOf(runQueries))),
);
