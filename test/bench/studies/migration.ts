import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { columns } from '../../../layers/sql/index.ts';
import { mismo } from '../jobs/mismo.ts';
import { count, duckdb, emptied, figures, generated, millrace, queried } from '../timing.ts';

const COLUMNS = columns({ id: 'text', note: 'text', amount: 'decimal(15,2)', at: 'timestamp' });
const UPSERTS = 5;

/** The first run on a home of format 2, whose table has ten times the size and five upserts of 1% to roll back. */
export async function migration({ folder, size }) {
  const rows = size * 10;
  const home = emptied(join(folder, 'home'));
  const rowsOf = (version, where) => `
    SELECT md5(n::varchar) AS id, repeat(md5((n + ${version})::varchar), 5) AS note, (n / 100)::decimal(15,2) AS amount,
      make_timestamp(n * 1000001) AS "at"
    FROM range(${rows}) AS numbers(n) WHERE ${where}`;
  const log = (version, change) =>
    `INSERT INTO millrace.versions VALUES
      ('t', ${version}, 1, '${JSON.stringify({ version, generation: 1, columns: COLUMNS, ...change })}', now());`;
  const upserts = Array.from({ length: UPSERTS }, (_, n) => {
    const displaced = rowsOf(n + 2, `n % 100 = ${n}`);
    return `${log(n + 2, { upsertKey: ['id'] })}
      CREATE TABLE millrace."t@${n + 2} undo" AS
      SELECT true AS millrace_displaced, * FROM (${displaced})
      UNION ALL BY NAME SELECT false AS millrace_displaced, id FROM (${displaced});`;
  });
  writeFileSync(join(home, 'format.json'), '{"formatVersion": 2}');
  await duckdb(
    join(home, 'warehouse.duckdb'),
    `CREATE SCHEMA millrace;
    CREATE TABLE millrace.versions (
      table_name varchar, version bigint, generation bigint, details varchar, committed_at timestamp);
    CREATE TABLE millrace."t@1" AS ${rowsOf(0, true)};
    CREATE VIEW t AS FROM millrace."t@1"; ${log(1)} ${upserts.join(' ')}`,
  );

  const run = await millrace(home, mismo.command(await generated(mismo, join(folder, 'input'), 10)));
  const oldest = await queried(home, 'SELECT count(*) FROM t VERSION AS OF 1');
  if (Number(oldest.split('\n')[1]) !== rows) throw new Error(`The oldest version has other rows: ${oldest}`);
  return `${count(rows)} rows in ${UPSERTS + 1} versions: ${figures([run])}`;
}
