import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { installSparkPipelines } from '../../spark/pipelines/spark-pipelines.ts';
import { range } from '../../support/samples.ts';
import { count, duckdb, emptied, figures, here, median, millrace, queried, ratio, repeated, timed } from '../timing.ts';

/** Spark's AUTO CDC cannot write files, so there its target is in memory. Millrace drops the catalog's name. */
const PIPELINE = `
  CREATE STREAMING TABLE bronze AS
  SELECT account, seq, upper(region) AS region, status, CAST(amount AS DECIMAL(12, 2)) AS amount,
    to_timestamp(at) AS at, op
  FROM STREAM events WHERE amount > 0;

  CREATE STREAMING TABLE memory.bank.accounts;
  CREATE FLOW changes AS AUTO CDC INTO memory.bank.accounts FROM STREAM(bronze) KEYS (account)
  APPLY AS DELETE WHEN op = 'D' SEQUENCE BY seq COLUMNS * EXCEPT (op) STORED AS SCD TYPE 2;

  CREATE MATERIALIZED VIEW by_region AS
  SELECT region, status, count(*) AS accounts, sum(amount) AS amount
  FROM memory.bank.accounts WHERE __END_AT IS NULL GROUP BY region, status;

  CREATE MATERIALIZED VIEW by_day AS
  SELECT to_date(at) AS day, count(*) AS events, sum(amount) AS amount FROM bronze GROUP BY 1;`;

const COLUMNS = 'account STRING, amount DOUBLE, at STRING, op STRING, region STRING, seq BIGINT, status STRING';
const REPORTS = ['bank.by_region', 'bank.by_day'];

/** Five events a key, in no order. */
const writeEvents = (file, from, to, size) =>
  duckdb(
    ':memory:',
    `COPY (
      SELECT 'A' || n * 7919 % ${Math.ceil(size / 5)} AS account, (hash(n) % 1000000)::BIGINT / 100 AS amount,
        (TIMESTAMP '2026-01-01' + to_seconds((hash(n + 1) % 8000000)::BIGINT))::VARCHAR AS "at",
        if(hash(n + 2) % 50 = 0, 'D', 'U') AS op, 'r' || n % 20 AS region,
        (hash(n + 3) % 1000)::BIGINT * 100000000 + n AS seq, ['open', 'dormant'][n % 2 + 1] AS status
      FROM range(${from}, ${to}) AS numbers(n)
    ) TO '${file}' (FORMAT json)`,
  );

async function prepared(folder, size) {
  const [input, home, file] = [emptied(join(folder, 'events')), join(folder, 'home'), join(folder, 'bank.sql')];
  writeFileSync(file, PIPELINE);
  await writeEvents(join(input, '1.json'), 0, size, size);
  const update = () => millrace(home, ['pipeline', file, '--schema', 'bank', '--table', `events=${input}`]);
  return { input, home, update, load: () => emptied(home) && update() };
}

/** A streaming table, AUTO CDC and two materialized views: from nothing, and then with 1,000 new records. */
export async function pipeline({ folder, size, repeat }) {
  const { input, update, load } = await prepared(folder, size);
  const whole = await repeated(repeat, load);
  const later = await repeated(repeat, async (n) => {
    await writeEvents(join(input, `new-${n}.json`), size + 1000 * n, size + 1000 * (n + 1), size);
    return update();
  });
  const read = count(Math.max(...later.map(({ report }) => report.read)));
  return `${count(size)} records: ${figures(whole)}; 1,000 more: ${read} read, ${ratio(later, whole)} times as long`;
}

/** The same SQL in Spark 4.3's pipelines, each as a whole process. Their materialized views must be equal. */
export async function pipelineOnSpark({ folder, size, repeat }) {
  const { input, home, load } = await prepared(folder, size);
  const start = installSparkPipelines(folder);
  const before = ['CREATE DATABASE bank', `CREATE TABLE bank.events (${COLUMNS}) USING json LOCATION '${input}'`];
  const [ours, theirs] = [[], []];
  await repeated(repeat, async () => {
    ours.push(await load());
    const started = performance.now();
    const spark = await start(emptied(join(folder, 'spark')));
    const tables = await spark.update({ schema: 'bank', sql: PIPELINE, before, tables: REPORTS }).finally(spark.stop);
    theirs.push({ seconds: (performance.now() - started) / 1000 });
    for (const table of REPORTS) {
      const lines = (await queried(home, `FROM ${table}`)).trim().split(/\r?\n/).slice(1);
      if (String(lines.sort()) !== String(tables[table].rows.map(String).sort())) throw new Error(`${table} differs.`);
    }
  });
  const seconds = median(theirs).toFixed(2);
  return `${count(size)} records: ${figures(ours)}; Spark ${seconds} s, ${ratio(theirs, ours)} times that`;
}

/** `--check` of 500 datasets, beside 50. Their files have a schema, so that every query is typed too. */
export async function pipelineCheck({ folder, repeat }) {
  const five = (n) => `
    CREATE STREAMING TABLE a${n} (CONSTRAINT known EXPECT (k IS NOT NULL) ON VIOLATION DROP ROW)
    AS SELECT * FROM STREAM read_files('in/${n}', format => 'json', schema => 'k STRING, v DECIMAL(9, 2), seq INT');
    CREATE STREAMING TABLE b${n} AS SELECT lower(k) AS k, v, seq FROM STREAM a${n} WHERE v > 0;
    CREATE STREAMING TABLE c${n} FLOW AUTO CDC FROM STREAM b${n} KEYS (k) SEQUENCE BY seq;
    CREATE MATERIALIZED VIEW d${n} AS SELECT k, sum(x.v) AS v FROM c${n} x JOIN b${Math.floor(n / 2)} USING (k) GROUP
      BY k;
    CREATE MATERIALIZED VIEW e${n} AS SELECT k, rank() OVER (ORDER BY v) AS place FROM d${n};`;
  const timings = [];
  for (const datasets of [500, 50]) {
    const etl = emptied(join(folder, 'etl'));
    for (const n of range(datasets / 5)) writeFileSync(join(etl, `${n}.sql`), five(n));
    timings.push(await repeated(repeat, () => timed([here('../../dist/millrace.js'), 'pipeline', etl, '--check'])));
  }
  return `500 datasets: ${figures(timings[0])}, ${ratio(...timings)} times as long as 50`;
}
