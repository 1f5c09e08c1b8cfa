import { validateRecords } from '../../layers/intake/steps/validate-records.ts';
import { noRows } from '../../layers/sql/rows.ts';
import { sql } from '../../layers/sql/sql.ts';
import { conflictingDuplicate } from './rules.ts';
import { stageEvents, warningsFrom } from './stage-events.ts';
import { stagedEvents, tables } from './tables.ts';

/** Of the valid events with one id, the first is accepted, in this run or an earlier one. Its copies are skipped. */
export const validation = validateRecords(stageEvents, async (run, counters) => {
  run.stats.warnings.push(...warningsFrom(counters, run.settings));
  const { eventMeta } = tables;
  const stored = (await run.warehouse.columnsOf(eventMeta))
    ? run.warehouse.table(eventMeta)
    : noRows(eventMeta.columns);
  const events = await run.staged(stagedEvents);
  return sql`
    WITH valid AS (
      SELECT record_no, event_id, loan_id, payload_hash
      FROM ${events} AS events
      WHERE reject_reason IS NULL
    ),
    candidates AS (
      SELECT -1 AS record_no, event_id, loan_id, payload_hash
      FROM ${stored} AS stored
      WHERE event_id IN (SELECT event_id FROM valid)
      UNION ALL
      SELECT * FROM valid
    ),
    repeated AS (
      SELECT event_id, min(record_no) AS first_no
      FROM candidates
      GROUP BY event_id
      HAVING count(*) > 1
    ),
    firsts AS (
      SELECT candidates.*
      FROM candidates
      JOIN repeated ON repeated.event_id = candidates.event_id AND repeated.first_no = candidates.record_no
    )
    SELECT record_no, reject_reason
    FROM ${events} AS events
    WHERE reject_reason IS NOT NULL
    UNION ALL
    SELECT later.record_no,
      CASE WHEN later.loan_id <> firsts.loan_id OR later.payload_hash <> firsts.payload_hash
        THEN ${conflictingDuplicate.reason}
      END
    FROM valid AS later
    JOIN firsts ON firsts.event_id = later.event_id AND firsts.record_no < later.record_no`;
});
