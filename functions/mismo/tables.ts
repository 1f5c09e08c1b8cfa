import { ORIGIN } from '../../layers/core/tables/origin.ts';
import type { Table } from '../../layers/core/tables/table.ts';
import { type ColumnType, columns } from '../../layers/sql/columns.ts';

/** The payload's fields that get a column of their own. */
export const usualFields = columns({
  amendment_type: 'text',
  effective_date: 'date',
  new_rate: 'double',
  prior_rate: 'double',
  new_term_months: 'int',
  prior_term_months: 'int',
  event_ts: 'timestamp',
  source_system: 'text',
});

const ids = { event_id: 'text', loan_id: 'text' } satisfies Record<string, ColumnType>;

/** What the user's checks can read. */
export const checkedColumns = [...columns(ids), ...usualFields];

const lineage = [...columns({ run_id: 'text' }), ORIGIN];

export const tables = {
  kafkaEvent: {
    name: 'kafka_event',
    columns: [...columns({ ...ids, event_type: 'text', payload: 'text', ingest_ts: 'timestamp' }), ...lineage],
  },
  eventMeta: {
    name: 'event_meta',
    columns: [...columns(ids), ...usualFields, ...columns({ payload_hash: 'text' }), ...lineage],
  },
  templateRecord: { name: 'template_record', columns: columns({ template_text: 'text', run_id: 'text' }) },
  rejectRecord: {
    name: 'reject_record',
    columns: [
      ...columns({
        ...ids,
        reject_type: 'text',
        reject_reason: 'text',
        raw_payload: 'text',
        reject_ts: 'timestamp',
        file: 'text',
        line: 'bigint',
      }),
      ...lineage,
    ],
  },
  xmlOutRecord: {
    name: 'xml_out_record',
    columns: [...columns({ ...ids, xml_text: 'text', output_ts: 'timestamp' }), ...lineage],
  },
} satisfies Record<string, Table>;

/** One row for each line read. If the template's slots are staged beside these columns, `xml_text` is null. */
export const stagedEvents: Table = {
  name: 'events',
  columns: [
    ...columns({ record_no: 'bigint', ...ids, event_type: 'text', payload: 'text', ingest_ts: 'timestamp' }),
    ...usualFields,
    ...columns({ payload_hash: 'text', reject_reason: 'text', xml_text: 'text' }),
    ORIGIN,
  ],
};

/** The run's template, as its one row. It is staged because it may be larger than a statement can be. */
export const stagedTemplate: Table = { name: 'template', columns: columns({ template_text: 'text' }) };
