import { readdirSync, readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { expect, test } from 'vitest';
import { curate } from '../../functions/curate/job.ts';
import { loadEveryType } from '../support/every-type.ts';
import { EXPORTED_COLUMNS, exportedRows, readExport } from '../support/exports.ts';
import { Sandbox } from '../support/sandbox.ts';
import { writeExports } from './write-exports.ts';

/** Several of Hadoop's and bzip2's blocks. */
const ROWS = 20_000;

/** For each table, the folders of its files. */
const PARTITIONED = {
  whole: ['a=1/b=007/c=3000000000', 'a=-2/b=8/c=4'],
  large: ['a=1/b=99999999999999999999', 'a=123456789012345678901/b=3000000000'],
  fractions: ['a=1.5/b=2.5/c=1e-3', 'a=2/b=3000000000/c=.5'],
  times: ['a=2026-01-31/b=2026-01-31/c=2026-02-30', 'a=2026-02-01/b=2026-01-31 10%3A15%3A30/c=2026-01-01'],
  texts: ['a=007/b=true/c=a%2Fb+c/d=2026-01', 'a=x/b=false/c=Zoë/d=2026-02'],
  nulls: ['a=__HIVE_DEFAULT_PARTITION__/b=__HIVE_DEFAULT_PARTITION__', 'a=5/b=__HIVE_DEFAULT_PARTITION__'],
  shadowing: ['Own=1/Zone=a', 'Own=2/Zone=b'],
};
const SPARK_TYPES = { INTEGER: 'int', VARCHAR: 'string' };

test("Spark's files are read in every format and codec, its partitions get its types, and it reads ours", async () => {
  const spark = new Sandbox();
  for (const [table, folders] of Object.entries(PARTITIONED)) {
    for (const [id, folder] of folders.entries())
      spark.write(`partitioned/${table}/${folder}/part.json`, JSON.stringify({ id, own: 'x', tail: 'y' }));
  }
  await loadEveryType(spark);
  await spark.cli('export', 'out_s.t', 'exported');
  writeExports(spark.folder, ROWS);

  expect.soft(JSON.parse(readFileSync(spark.path('exported.json'), 'utf8'))).toEqual({
    schema:
      'struct<id:bigint,empty:string,amount:decimal(38,2),day:date,at:timestamp,bytes:binary,' +
      'stops:array<struct<at:timestamp>>,marks:map<string,double>>',
    rows: [
      '{"id":4611686018427387905,"empty":"","amount":4611686018427387905.00,"day":"2026-01-31",' +
        '"at":"2026-01-31T10:15:30.123Z","bytes":"AP8=","stops":[{"at":"2026-01-31T10:15:30.123Z"}],"marks":{"k":0.1}}',
    ],
  });

  const formats = readdirSync(spark.path('written'));
  expect(formats).toHaveLength(25);
  for (const format of formats) {
    const columns = /headerless|hive/.test(format) ? Object.keys(EXPORTED_COLUMNS) : undefined;
    const { loaded, error, rejected, warnings } = await readExport(new Sandbox(), spark.path(`written/${format}`), {
      columns,
      chunkSizeBytes: 400_000,
    });
    if (format === 'orc') expect.soft(error).toContain('is an ORC file');
    else {
      expect.soft({ format, error, rejected, warnings }).toEqual({ format, error: ' ', rejected: 0, warnings: [] });
      expect.soft(isDeepStrictEqual(loaded, exportedRows(ROWS)), format).toBe(true);
    }
  }

  const readings = JSON.parse(readFileSync(spark.path('partitions.json'), 'utf8'));
  for (const table of Object.keys(PARTITIONED)) {
    const box = new Sandbox();
    await box.run(curate, spark.path(`partitioned/${table}`), {
      ...{ source_table_name: table, source_level: 'in', destination_level: 'out', schema: 's', incremental: 'n' },
      flatten_instructions: [{ destination_tablename: 't', flatten_command: 'select * from json' }],
    });
    const described = await box.rows('SELECT column_name, column_type FROM (DESCRIBE out_s.t)');
    expect
      .soft(
        {
          columns: described.map(([name, type]) => [name, SPARK_TYPES[type] ?? type.toLowerCase()]),
          rows: await box.rows('SELECT CAST(COLUMNS(*) AS varchar) FROM out_s.t ORDER BY id'),
        },
        table,
      )
      .toEqual({
        ...readings[table],
        columns: readings[table].columns.map(([name, type]) => [name.toLowerCase(), type.replace('void', 'string')]),
      });
  }
});
