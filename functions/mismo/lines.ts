import { payloadLines } from '../../layers/job/index.ts';
import { type Sql, sql } from '../../layers/sql/index.ts';
import { ids, typedFields } from './columns.ts';

const opensObject = (cell: Sql) => sql`regexp_matches(${cell}, ${String.raw`^\s*"?\s*\{`})`;
const isTimestamp = (cell: Sql) => sql`regexp_full_match(${cell}, ${String.raw`\s*"?\d+[-/.]\w+[-/.]\d.*`})`;
const isInteger = (cell: Sql) => sql`regexp_full_match(${cell}, ${String.raw`\s*"?\d+"?\s*`})`;

/** An event is a line in one of two layouts, with its amendment as JSON in the payload. */
export const eventLines = payloadLines({
  name: 'events',
  separator: '|',
  layouts: {
    event: ['event_id', 'loan_id', 'event_type', 'payload', 'ingest_ts'],
    kafka: ['kafka_key', 'kafka_partition', 'kafka_offset', 'ingest_ts', 'payload'],
  },
  // Where no JSON object stands, the other cells tell a bad payload from a bad line.
  layout: sql`
    CASE
      WHEN len(cells) < 5 THEN NULL
      WHEN ${opensObject(sql`cells[4]`)} THEN 'event'
      WHEN ${opensObject(sql`cells[5]`)} THEN 'kafka'
      WHEN ${isInteger(sql`cells[3]`)} AND ${isTimestamp(sql`cells[4]`)} THEN 'kafka'
      WHEN ${isTimestamp(sql`cells[-1]`)} OR contains(cells[3], 'MORTGAGE_AMENDMENT') THEN 'event'
    END`,
  typedCells: ['ingest_ts', 'kafka_partition', 'kafka_offset'],
  fields: typedFields,
  ids: ids.map(({ name }) => name),
});
