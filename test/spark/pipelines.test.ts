import { expect, onTestFinished, test } from 'vitest';
import { jsonLines, Pipelines } from '../support/pipelines.ts';
import { range } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { generatePipeline, INPUTS } from './pipelines/generate.ts';
import { installSparkPipelines } from './pipelines/spark-pipelines.ts';

const [first, last] = (process.env.PIPELINE_SEEDS ?? '1-2').split('-').map(Number);
/** Compiling and checksums cost more than they save here. */
const FOR_FEW_ROWS = [
  '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:ReservedCodeCacheSize=256m',
  ...[
    'codegen.wholeStage=false',
    'codegen.factoryMode=NO_CODEGEN',
    'adaptive.enabled=false',
    'streaming.checkpoint.fileChecksum.enabled=false',
    'streaming.checkpointFileManagerClass=' +
      'org.apache.spark.sql.execution.streaming.checkpointing.FileSystemBasedCheckpointFileManager',
  ].map((setting) => `-Dspark.sql.${setting}`),
].join(' ');
const SPARK_NAMES = { varchar: 'string', integer: 'int' };
/** Spark's decimals arrive as text. */
const plain = (value) => (/^-?[\d.]+$/.test(value) ? Number(value) : value);
const sorted = (rows) => rows.map((row) => JSON.stringify(row.map(plain))).sort();

async function contentsOf(box, table) {
  const columns = (await box.types(table)).map((column) => column.toLowerCase().split(' '));
  const rows = sorted(await box.rows(`FROM ${table}`));
  return { columns: columns.map(([name, type]) => [name, SPARK_NAMES[type] ?? type]), rows };
}

/** PIPELINE_SEEDS=1-50 tries more. */
test("after every run, each table of a generated pipeline has the columns and rows of Spark's", async () => {
  const place = new Sandbox();
  const spark = await installSparkPipelines(place.folder)(place.folder, { cores: 1, javaOptions: FOR_FEW_ROWS });
  onTestFinished(spark.stop, 60_000);
  const tally = { runs: 0, tables: 0, rows: 0 };

  for (const seed of range(last - first + 1).map((n) => first + n)) {
    const { schema, tables, runs } = generatePipeline(seed);
    const box = new Pipelines();
    const inputs = Object.keys(INPUTS).map((name) => [name, box.path(`in/${name}`)]);
    const declared = inputs.map(
      ([name, path]) => `CREATE TABLE ${schema}.${name} (${INPUTS[name]}) USING json LOCATION '${path}'`,
    );
    const refreshed = inputs.map(([name]) => `REFRESH TABLE ${schema}.${name}`);

    for (const [n, { sql, fullRefreshAll, ...arrivals }] of runs.entries()) {
      const files = Object.entries(arrivals).flatMap(([name, records]) =>
        records.length > 0 ? [[`${name}/${n}.json`, jsonLines(...records)]] : [],
      );
      const options = { schema, table: Object.fromEntries(inputs), fullRefreshAll };
      const { failure } = await box.define(sql).update(Object.fromEntries(files), options);
      const label = `Seed ${seed}, run ${n + 1}:\n${sql}\n`;
      expect(failure, label).toBeUndefined();
      const before = n === 0 ? [`CREATE DATABASE ${schema}`, ...declared] : refreshed;
      const theirs = await spark.update({ schema, sql, before, fullRefreshAll, tables });

      for (const [table, { columns, rows }] of Object.entries(theirs)) {
        // Spark shows what its AUTO CDC keeps for itself.
        const isShown = (_, position) => !columns[position][0].startsWith('__spark_autocdc');
        expect.soft(await contentsOf(box, table.replace('memory.', '')), label + table).toEqual({
          columns: columns.filter(isShown).map(([name, type]) => [name.toLowerCase(), type]),
          rows: sorted(rows.map((row) => row.filter(isShown))),
        });
        tally.tables++;
        tally.rows += rows.length;
      }
      tally.runs++;
    }
  }
  console.log(`Generated pipelines: ${JSON.stringify(tally)}`);
  expect(tally.rows).toBeGreaterThan(tally.tables);
});
