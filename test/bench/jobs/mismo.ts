import { readFileSync } from 'node:fs';

const FIELDS = {
  amendment_type: 'VARCHAR',
  effective_date: 'DATE',
  new_rate: 'DOUBLE',
  prior_rate: 'DOUBLE',
  new_term_months: 'INTEGER',
  prior_term_months: 'INTEGER',
  event_ts: 'TIMESTAMP',
  source_system: 'VARCHAR',
};

/** The bundled template as one concatenation. */
function document() {
  const escaped = (field) => `replace(replace(replace(${field}::VARCHAR, '&', '&amp;'), '<', '&lt;'), '>', '&gt;')`;
  const text = readFileSync('templates/mismo-template.xml', 'utf8')
    .trim()
    .replace(/^ *\{\{#(\w+)\}\}\n/gm, "' || CASE WHEN $1 IS NULL THEN '' ELSE '")
    .replace(/^ *\{\{\/\w+\}\}\n/gm, "' END || '")
    .replace(/\{\{(\w+)\}\}/g, (_, field) => `' || ${escaped(field)} || '`);
  return `'${text}'`;
}

export const mismo = {
  // The ids are in no order. One event in 100 has no rate, and one in 1,000 repeats the event before it.
  generate: (input, size, from = 0) => `
    COPY (
      SELECT format('EV-{:09d}|LN{:08d}|MORTGAGE_AMENDMENT|{}|2026-01-28T10:{:02d}:00Z', n * 7919 % 999999937,
        hash(n) % 50000000,
        json_object(
          'amendment_type', CASE WHEN n % 4 = 1 THEN 'TERM_CHANGE' ELSE 'RATE_CHANGE' END,
          'effective_date', DATE '2026-01-01' + (n % 365)::INTEGER,
          'new_rate', CASE WHEN n % 100 > 0 THEN 3 + n % 37 / 8 END, 'prior_rate', 4 + n % 29 / 8,
          'new_term_months', CASE WHEN n % 4 = 1 THEN 480 END, 'prior_term_months', 360,
          'event_ts', strftime(TIMESTAMP '2026-01-01' + to_seconds(n), '%Y-%m-%dT%H:%M:%SZ'), 'source_system',
            'SERVICING'
        )::VARCHAR, n % 60)
      FROM (SELECT i - (i % 1000 = 7)::INTEGER AS n FROM range(${from}, ${from + size}) AS numbers(i))
    ) TO '${input}/events.dat' (FORMAT csv, HEADER false, QUOTE '', DELIMITER '\t')`,

  command: (input) => ['mismo', input, '--xml', 'bundle'],

  plain: (input, output) => `
    CREATE TABLE kafka_event AS FROM read_csv('${input}/events.dat', delim = '|', quote = '', header = false,
      auto_detect = false,
      columns = {event_id: 'VARCHAR', loan_id: 'VARCHAR', event_type: 'VARCHAR', payload: 'VARCHAR',
        ingest_ts: 'TIMESTAMP'});
    CREATE TEMP TABLE judged AS
    SELECT *, CASE
        WHEN NOT json_valid(payload) THEN 'Malformed payload'
        WHEN event_id IS NULL THEN 'Missing event_id'
        WHEN loan_id IS NULL THEN 'Missing loan_id'
        WHEN event_type <> 'MORTGAGE_AMENDMENT' THEN 'Unexpected event_type'
        WHEN effective_date IS NULL THEN 'Missing effective_date'
        WHEN amendment_type = 'RATE_CHANGE' AND new_rate IS NULL THEN 'Missing new_rate for RATE_CHANGE'
      END AS reject_reason
    FROM (SELECT *, unnest(json_transform(payload, '${JSON.stringify(FIELDS)}')) FROM kafka_event);
    CREATE TABLE reject_record AS
    SELECT event_id, loan_id, reject_reason, payload AS raw_payload, now() AS reject_ts FROM judged
      WHERE reject_reason IS NOT NULL;
    CREATE TABLE event_meta AS
    SELECT DISTINCT ON (event_id) event_id, loan_id, ${Object.keys(FIELDS)} FROM judged WHERE reject_reason IS NULL;
    CREATE TABLE xml_out_record AS SELECT event_id, loan_id, ${document()} AS xml_text, now() AS output_ts
      FROM event_meta;
    COPY (SELECT encode(xml_text || chr(10)) FROM xml_out_record) TO '${output}/bundle.xml' (FORMAT blob)`,

  compared: [
    'SELECT event_id, loan_id, event_type, payload, ingest_ts FROM kafka_event',
    `SELECT event_id, loan_id, ${Object.keys(FIELDS)} FROM event_meta`,
    'SELECT event_id, reject_reason, raw_payload FROM reject_record',
    'SELECT event_id, xml_text FROM xml_out_record',
  ],
};
