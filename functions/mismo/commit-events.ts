import { settleAll } from '../../layers/base/concurrency.ts';
import { PermanentError } from '../../layers/base/errors.ts';
import type { Table } from '../../layers/core/ports/warehouse.ts';
import { rejectsOf } from '../../layers/core/records/rejects.ts';
import { commit } from '../../layers/core/workflow/commit.ts';
import type { Run } from '../../layers/core/workflow/run.ts';
import { writeChunkFile } from '../../layers/core/workflow/staged-files.ts';
import { firstOf, type Sql, sql, timestamp } from '../../layers/sql/sql.ts';
import { conflictingDuplicate, rulesFor } from './rules.ts';
import type { MismoSettings } from './settings.ts';
import { stagedEvents, stagedTemplate, tables } from './tables.ts';
import { validation } from './validate-events.ts';

export const commitEvents = commit<MismoSettings>('commit-events', async (run) => {
  const { accepted, rejected, skipped } = await validation.result(run);
  const events = await run.staged(stagedEvents);
  const acceptedEvents = await validation.accepted(run, stagedEvents);
  const now = timestamp(run.startedAt);

  async function append(table: Table, expected: number, rows: Sql): Promise<void> {
    const written = expected === 0 ? 0 : await run.warehouse.append(table, rows);
    if (written !== expected) throw new PermanentError(`${table.name} got ${written} rows instead of ${expected}.`);
  }

  await settleAll([
    append(tables.kafkaEvent, accepted + rejected + skipped, sql`SELECT * FROM ${events} AS events`),
    append(tables.eventMeta, accepted, sql`SELECT * FROM ${acceptedEvents} AS events`),
    append(tables.xmlOutRecord, accepted, sql`SELECT *, ${now} AS output_ts FROM ${acceptedEvents} AS events`),
    rejectRecords(run, events, now).then((rows) => append(tables.rejectRecord, rejected, rows)),
    recordTemplate(run),
  ]);
});

async function rejectRecords(run: Run<MismoSettings>, events: Sql, now: Sql): Promise<Sql> {
  const rejects = await run.warehouse.staged(rejectsOf({ job: run.job.name, runId: run.id }));
  const rules = [...rulesFor(run.settings), conflictingDuplicate];
  const type = firstOf(rules.map(({ reason, type }) => ({ when: sql`rejects.reason = ${reason}`, value: type })));
  return sql`
    SELECT event_id, loan_id, ${type} AS reject_type, rejects.reason AS reject_reason, payload AS raw_payload,
      ${now} AS reject_ts, "file", "line"
    FROM ${events} AS events JOIN ${rejects} AS rejects ON rejects.record_no = events.record_no`;
}

async function recordTemplate(run: Run<MismoSettings>): Promise<void> {
  await writeChunkFile(run, run.work.dataset(stagedTemplate), 0, sql`SELECT ${run.settings.template} AS template_text`);
  await run.warehouse.append(
    tables.templateRecord,
    sql`
      SELECT template_text FROM ${await run.staged(stagedTemplate)} AS used
      EXCEPT SELECT template_text FROM ${run.warehouse.table(tables.templateRecord)}`,
  );
}
