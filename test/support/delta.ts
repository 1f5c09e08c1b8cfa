import { globSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { EXPORTED_COLUMNS } from './exports.ts';
import { readerJob } from './reader-job.ts';

/** The columns of the tables that test/spark/write-delta.py writes. */
export const deltaJob = readerJob({ ...EXPORTED_COLUMNS, item: 'text' });

/** Loads the table `t` of such a folder, and gives the run's record with the rows in the form of `sparkReading`. */
export async function readDelta(box, folder, options) {
  const record = await box.run(deltaJob, folder, options);
  if (record.status === 'failed') return record;
  const loaded = await box.rows(`
    SELECT CAST(id AS varchar) AS a, name, CAST(amount AS varchar), CAST(day AS varchar),
      CAST(epoch_us("at") AS varchar), region, item
    FROM loaded
    ORDER BY id`);
  return { ...record, loaded };
}

export function sparkReading(folder) {
  return readFileSync(join(folder, '_spark.jsonl'), 'utf8')
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line))
    .sort(([a], [b]) => a - b);
}

/**
 * The files of a table that Spark wrote with deletion vectors and column mapping, below a folder. One more commit,
 * which comes first, gives its columns other names. A name for no column is added as a number.
 */
export function renamedTable(folder, names) {
  const table = join(import.meta.dirname, '../fixtures/delta/mapped/t');
  const paths = globSync('**/*', { cwd: table }).filter((path) => statSync(join(table, path)).isFile());
  const commits = paths.filter((path) => /\/\d{20}\.json$/.test(path)).sort();
  const actions = commits.flatMap((path) => readFileSync(join(table, path), 'utf8').trim().split('\n').map(JSON.parse));
  const { metaData } = actions.findLast((action) => action.metaData);
  const schema = JSON.parse(metaData.schemaString);
  for (const [name, column] of Object.entries(names)) {
    const field = schema.fields.find((each) => each.name === column);
    if (field) field.name = name;
    else schema.fields.push({ name, type: 'long' });
  }
  const partitionColumns = metaData.partitionColumns.map(
    (old) => Object.keys(names).find((name) => names[name] === old) ?? old,
  );
  const renaming = { metaData: { ...metaData, partitionColumns, schemaString: JSON.stringify(schema) } };
  return Object.fromEntries([
    [`${folder}/_delta_log/${String(commits.length).padStart(20, '0')}.json`, JSON.stringify(renaming)],
    ...paths.map((path) => [`${folder}/${path}`, readFileSync(join(table, path))]),
  ]);
}

/** Changes a column in every file of a home's tables that has it, and in their logs only the files' sizes. */
export async function rewriteTables(box, column, value) {
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  for (const file of globSync(`${box.home}/tables/*/*/*.parquet`)) {
    if (!(await connection.run(`FROM '${file}' LIMIT 0`)).columnNames().includes(column)) continue;
    await connection.run(
      `COPY (SELECT * REPLACE (CAST(${value} AS varchar) AS ${column}) FROM '${file}') TO '${file}'`,
    );
    const size = new RegExp(`(?<=${basename(file)}","size":)\\d+`);
    for (const entry of globSync(`${dirname(file)}/_delta_log/*.json`))
      writeFileSync(entry, readFileSync(entry, 'utf8').replace(size, statSync(file).size));
  }
  connection.closeSync();
  instance.closeSync();
}
