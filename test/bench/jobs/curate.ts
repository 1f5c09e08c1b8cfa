import { mkdirSync, readFileSync } from 'node:fs';

const QUERY = readFileSync(new URL('curate.sql', import.meta.url), 'utf8');

export const curate = {
  // Each record has two elements to explode, and one key in ten comes twice. The keys are in no order.
  generate(input, size, from = 0, keys = size) {
    const id = `(${from > 0 ? 'n' : 'n - (n % 10 = 1)::INTEGER'}) * 7919 % ${keys}`;
    mkdirSync(`${input}/API/LEGS`, { recursive: true });
    return `
      COPY (
        SELECT ${id} AS id, strftime(TIMESTAMP '2026-01-01' + to_seconds(n), '%Y-%m-%dT%H:%M:%SZ') AS updated_at,
          {id: n % 500, name: 'Vessel ' || n % 500} AS vessel,
          {"from": {id: 'P' || n % 90}, "to": {id: 'P' || n % 70}} AS leg,
          [{kind: 'LNG', amount: n % 997 / 8}, {kind: 'MGO', amount: n % 89 / 4}] AS fuels
        FROM range(${from}, ${from + size}) AS numbers(n)
      ) TO '${input}/API/LEGS/legs.json'`;
  },

  command: (input) => [
    ...['curate', '-t', 'LEGS', '-s', input, '-d', 'silver', '-c', 'API', '-i', 'y', '-k', 'id', '-w', 'updated_at'],
    ...['-x', JSON.stringify([{ destination_tablename: 'legs', flatten_command: QUERY }])],
  ],

  // It infers the schema from a sample, which the job may not.
  plain: (input) => `
    CREATE TEMP TABLE flat AS
    SELECT id, updated_at, vessel.name AS vessel, leg."from".id AS from_id, leg."to".id AS to_id, unnest(fuels,
      recursive := true)
    FROM read_json('${input}/API/LEGS/*.json', timestampformat = 'none', dateformat = 'none');
    CREATE SCHEMA silver_api;
    CREATE TABLE silver_api.legs AS FROM flat LIMIT 0;
    DELETE FROM silver_api.legs WHERE id IN (SELECT id FROM flat);
    INSERT INTO silver_api.legs FROM flat QUALIFY rank() OVER (PARTITION BY id ORDER BY updated_at DESC) = 1`,

  compared: ['FROM silver_api.legs'],
};
