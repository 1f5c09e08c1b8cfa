const SOURCES = ['rdl_customer_hist_st', 'rdl_customer_init_st', 'rdl_customer'];
const STORED =
  'customer_name, date_of_birth, email, phone, state, zip_code, status, last_login, session_count, page_views';

// Five events a key, in no order. One in 50 is a delete, some change nothing, and one name in ten needs quotes.
export const events = (from, to, keys) => `
  SELECT 'C' || key AS customer_id, 'Customer ' || key || if(key % 10 = 0, ', Jr.', '') AS customer_name,
    DATE '1960-01-01' + (key % 15000)::INTEGER AS date_of_birth,
    key || '@example.com' AS email, '555-' || key % 10000 AS phone, ['VT', 'OR', 'NM'][key % 3 + 1] AS state,
    lpad((key % 99999)::VARCHAR, 5, '0') AS zip_code, ['active', 'dormant'][mood % 2 + 1] AS status,
    TIMESTAMP '2025-01-01' + to_hours(mood) AS last_login, mood AS session_count, mood * 7 AS page_views,
      hash(n + 1) % 50 = 0 AS is_deleted,
    TIMESTAMP '2025-01-01' + to_seconds((hash(n + 2) % 1000)::BIGINT * 30000) + to_microseconds(n) AS event_timestamp,
    TIMESTAMP '2026-01-01' AS ingestion_timestamp, n // ${keys} AS _version
  FROM (SELECT n, n * 7919 % ${keys} AS key, (hash(n) % 6)::BIGINT AS mood FROM range(${from}, ${to}) AS numbers(n))`;

export const scd2 = {
  generate(input, size) {
    const bounds = [0, size / 5, (2 * size) / 5, size].map(Math.floor);
    // One event in 1,000 has no key, and is rejected.
    const rows = (n) => `
      SELECT * REPLACE (if(hash(event_timestamp) % 1000 = 0, NULL, customer_id) AS customer_id)
      FROM (${events(bounds[n], bounds[n + 1], Math.ceil(size / 5))})`;
    return SOURCES.map((source, n) => `COPY (${rows(n)}) TO '${input}/${source}.csv';`).join('');
  },

  command: (input) => ['scd2', input],

  plain(input) {
    const read = (source, rank) =>
      `SELECT *, ${rank} AS source FROM read_csv('${input}/${source}.csv', types = {zip_code: 'VARCHAR',
        session_count: 'INTEGER', page_views: 'INTEGER'})
      WHERE customer_id IS NOT NULL`;
    return `
      CREATE TABLE events AS ${SOURCES.map(read).join(' UNION ALL ')};
      CREATE TABLE unified_customer_scd2 AS
      WITH single AS (
        FROM events QUALIFY row_number() OVER (PARTITION BY customer_id, event_timestamp ORDER BY source DESC,
          _version DESC, is_deleted DESC) = 1
      ), changes AS (
        FROM single QUALIFY (is_deleted, ${STORED}) IS DISTINCT
          FROM lag((is_deleted, ${STORED})) OVER (PARTITION BY customer_id ORDER BY event_timestamp)
      )
      SELECT customer_id, ${STORED}, event_timestamp AS __start_at,
        lead(event_timestamp) OVER (PARTITION BY customer_id ORDER BY event_timestamp) AS __end_at
      FROM changes QUALIFY NOT is_deleted`;
  },

  compared: ['FROM unified_customer_scd2'],
};
