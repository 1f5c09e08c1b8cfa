import { columns } from '../../layers/sql/index.ts';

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

export const ids = columns({ event_id: 'text', loan_id: 'text' });

/** What a line has around its payload. */
export const lineColumns = [...ids, ...columns({ event_type: 'text', payload: 'text', ingest_ts: 'timestamp' })];

/** What the user's checks can read. */
export const checkedColumns = [...ids, ...usualFields];

export const typedFields = [...ids, ...columns({ event_type: 'text', ingest_ts: 'timestamp' }), ...usualFields];
