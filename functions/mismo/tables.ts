import { append } from '../../layers/job/index.ts';
import { type Run, storedRows, writeChunkFile } from '../../layers/job/steps.ts';
import { columns, type Sql, sql, timestamp } from '../../layers/sql/index.ts';
import { ids, lineColumns, usualFields } from './columns.ts';
import type { MismoSettings } from './options.ts';
import { isBusinessReason } from './rules.ts';
import { stagedEvents } from './stage-events.ts';

const stagedTemplate = { name: 'template', columns: columns({ template_text: 'text' }) };

export const tables = append<MismoSettings>(
  {
    table: 'kafka_event',
    from: stagedEvents,
    records: 'all',
    columns: lineColumns,
    text: 'payload',
    importing: { needs: ['payload'] },
  },
  {
    table: 'event_meta',
    from: stagedEvents,
    columns: [...ids, ...usualFields, ...columns({ payload_hash: 'text' })],
    importing: { needs: ['event_id'], identity: 'event_id', lacks: ['payload_hash'] },
  },
  {
    table: 'template_record',
    columns: stagedTemplate.columns,
    rows: newTemplate,
    importing: { needs: ['template_text'], identity: 'template_text' },
  },
  {
    table: 'reject_record',
    from: stagedEvents,
    records: 'rejected',
    columns: [
      ...ids,
      ...columns({
        reject_type: 'text',
        reject_reason: 'text',
        raw_payload: 'text',
        reject_ts: 'timestamp',
        file: 'text',
        line: 'bigint',
      }),
    ],
    text: 'raw_payload',
    values: ({ settings, startedAt }) => ({
      reject_type: sql`CASE WHEN ${isBusinessReason(sql`reason`, settings)} THEN 'BUSINESS' ELSE 'SCHEMA' END`,
      reject_reason: sql`reason`,
      raw_payload: sql`payload`,
      reject_ts: timestamp(startedAt),
    }),
    importing: { needs: ['reject_reason'], lacks: ['file', 'line'] },
  },
  {
    table: 'xml_out_record',
    from: stagedEvents,
    columns: [...ids, ...columns({ xml_text: 'text', output_ts: 'timestamp' })],
    values: ({ startedAt }) => ({ output_ts: timestamp(startedAt) }),
    importing: { needs: ['event_id', 'xml_text'], identity: 'event_id' },
  },
);

/** The run's template, unless an earlier run has recorded it. It is staged, as it may be larger than a statement. */
async function newTemplate(run: Run<MismoSettings>): Promise<Sql> {
  await writeChunkFile(run, run.work.dataset(stagedTemplate), 0, sql`SELECT ${run.settings.template} AS template_text`);
  return sql`
    SELECT template_text FROM ${await run.staged(stagedTemplate)} AS used
    EXCEPT
    SELECT template_text FROM (${(await storedRows(run, 'template_record')).kept}) AS stored`;
}
