import { counted } from '../../layers/base/plurals.ts';
import {
  blockCommit,
  inputOf,
  isImported,
  once,
  pathOfRow,
  type Run,
  storedRows,
  wasImported,
} from '../../layers/job/steps.ts';
import { aliased, cast, join, name, type Sql, sql } from '../../layers/sql/index.ts';
import { usualFields } from './columns.ts';
import type { MismoSettings } from './options.ts';
import { CONFLICTING_DUPLICATE } from './rules.ts';
import { stagedEvents } from './stage-events.ts';

/** Of the valid events with one id, the first is accepted, in this run or an earlier one. Its copies are skipped. */
export async function findDuplicates(run: Run<MismoSettings>): Promise<Sql> {
  const { stored, compared } = await acceptedBefore(run);
  const events = await run.staged(stagedEvents(run.settings));
  const values = join([sql`event_id, loan_id, payload_hash`, ...compared.map((field) => name(field.name))]);
  const fieldsDiffer = compared.map((field) => sql`${name('later', field.name)} <> ${name('firsts', field.name)}`);
  const differs = sql`
      later.loan_id <> firsts.loan_id
      OR later.payload_hash <> firsts.payload_hash
      OR (firsts.payload_hash IS NULL AND (${join([false, ...fieldsDiffer], sql` OR `)}))`;
  return sql`
      WITH valid AS (
        SELECT record_no, ${values}
        FROM ${events} AS events
        WHERE reject_reason IS NULL
      ),
      candidates AS (
        SELECT record_no, ${values}
        FROM (${stored}) AS stored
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
      SELECT later.record_no, CASE WHEN bool_and(coalesce(${differs}, false)) THEN ${CONFLICTING_DUPLICATE} END
      FROM valid AS later
      JOIN firsts ON firsts.event_id = later.event_id AND firsts.record_no < later.record_no
      GROUP BY later.record_no`;
}

export function warnOfConflicts(run: Run, reasons: Record<string, number>): void {
  const conflicts = reasons[CONFLICTING_DUPLICATE];
  if (conflicts) {
    run.stats.warnings.push(
      `${counted(conflicts, 'event')} had the id of an accepted one, but another loan or payload. ` +
        'To correct an accepted event, fix the file that gave it, and load that with --reprocess.',
    );
  }
}

/**
 * The events that earlier runs accepted, numbered below any record. An old job may have one id several times, and no
 * hash of ours. So if a table was imported, the usual fields are `compared` instead, but for the times, which Athena
 * may have cut.
 */
async function acceptedBefore(run: Run) {
  const compared = (await wasImported(run, 'event_meta')) ? usualFields.filter(({ type }) => type !== 'timestamp') : [];
  const { kept } = await storedRows(run, 'event_meta');
  const hash = compared.length > 0 ? sql`CASE WHEN NOT ${isImported} THEN payload_hash END` : sql`payload_hash`;
  const rowsOf = (number: number, values: Sql[], rows: Sql) => sql`
    SELECT ${number} AS record_no, event_id, loan_id, ${join(values)}
    FROM (${rows}) AS kept`;

  const events = rowsOf(-2, [aliased([['payload_hash', hash]]), ...compared.map((field) => name(field.name))], kept);
  if (!(await wasImported(run, 'xml_out_record'))) return { stored: events, compared };
  const documents = sql`
    SELECT * FROM (${(await storedRows(run, 'xml_out_record')).kept}) AS documents WHERE ${isImported}`;
  const nulls = [cast(null, 'text'), ...compared.map(({ type }) => cast(null, type))];
  return { stored: sql`${events} UNION ALL ${rowsOf(-1, nulls, documents)}`, compared };
}

/** A copy in another file was skipped or rejected because of an event that now goes, and would be lost with it. */
export const refuseLostCopies = once('refuse-lost-copies', async (run: Run<MismoSettings>) => {
  const { replaced } = await storedRows(run, 'xml_out_record');
  if (!replaced) return;
  const [copies] = await run.warehouse.select(sql`
    WITH gone AS (
      SELECT event_id FROM (${replaced}) AS replaced
      EXCEPT
      SELECT event_id FROM ${await inputOf(run).accepted(stagedEvents(run.settings))} AS accepted
    ),
    lines AS (
      SELECT event_id, count(*) AS total, min(coalesce(${pathOfRow}, 'the files of run ' || run_id)) AS example
      FROM (${(await storedRows(run, 'kafka_event')).kept}) AS kept
      WHERE event_id IN (SELECT event_id FROM gone)
      GROUP BY event_id
    ),
    invalid AS (
      SELECT event_id, count(*) AS total FROM (${(await storedRows(run, 'reject_record')).kept}) AS kept
      WHERE reject_reason <> ${CONFLICTING_DUPLICATE}
      GROUP BY event_id
    )
    SELECT count(*) AS total, min(example) AS example
    FROM lines LEFT JOIN invalid ON invalid.event_id = lines.event_id
    WHERE lines.total > coalesce(invalid.total, 0)`);
  if (!Number(copies?.total)) return;
  blockCommit(
    run,
    `${counted(Number(copies?.total), 'event')} that this run would take out also came from elsewhere, such as ` +
      `${copies?.example}. Give those files to --reprocess too, so that their copies are loaded.`,
  );
});
