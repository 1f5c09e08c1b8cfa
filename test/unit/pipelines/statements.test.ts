import { describe, expect, test } from 'vitest';
import { Pipelines } from '../../support/pipelines.ts';
import { range } from '../../support/samples.ts';

const STREAM = "STREAM read_files('/in/a')";
const MV = 'CREATE MATERIALIZED VIEW m';
const cdc = (clauses) =>
  `CREATE STREAMING TABLE h; CREATE FLOW f AS AUTO CDC INTO h FROM ${STREAM} KEYS (k) ${clauses}`;

describe('--check', () => {
  test.each([
    'CREATE LIVE TABLE a AS SELECT * FROM LIVE.b; CREATE TEMPORARY LIVE VIEW b AS SELECT 1 AS x',
    'create or refresh temporary streaming live table a as select * from cloud_files("/in", "json")',
    `CREATE PRIVATE STREAMING TABLE a CLUSTER BY AUTO TBLPROPERTIES (quality = 'gold', n = 1) AS FROM ${STREAM}`,
    `${MV} (k INT NOT NULL PRIMARY KEY COMMENT 'a;b', CONSTRAINT f FOREIGN KEY (k) REFERENCES x(k) RELY) USING delta
      PARTITIONED BY (k) COMMENT "it's" AS SELECT 1 AS k`,
    `CREATE STREAMING TABLE h FLOW AUTO CDC FROM STREAM(x) KEYS (k) SEQUENCE BY s COLUMNS k, v STORED AS SCD TYPE 2`,
    'CREATE STREAMING TABLE t; CREATE FLOW f AS INSERT INTO ONCE t BY NAME SELECT 1 AS x',
    `/* a; /* b; */ */ ${MV} AS SELECT ';' AS x -- c; \${unset}\r\n`,
    `SET limit = 5; USE CATALOG c; USE SCHEMA s; ${MV} AS SELECT * FROM x LIMIT \${limit}`,
    `${MV} AS SELECT * FROM \${catalog}.s.x WHERE n > \${least} LIMIT \${limit}`,
    `${MV} AS SELECT count(*), 1 FROM x`,
  ])('takes %s', async (text) => {
    const { refused, datasets } = await new Pipelines(text).check();
    expect([refused, datasets.length > 0]).toEqual([[], true]);
  });

  test.each([
    [`CREATE STREAMING TABLE t AS\nSELECT * FROM STREAM(a) WATERMARK ts DELAY OF INTERVAL 1 HOUR`, 'WATERMARK'],
    ['CREATE STREAMING TABLE t AS SELECT * FROM STREAM(a)\nJOIN STREAM(b) USING (k)', 'two streams'],
    ['CREATE STREAMING TABLE t AS SELECT * FROM b\nLEFT JOIN STREAM(a) USING (k)', 'LEFT JOIN with a stream'],
    ['CREATE STREAMING TABLE t AS SELECT\nrank() OVER (ORDER BY k) r FROM STREAM(a)', 'window function over a stream'],
    ['CREATE STREAMING TABLE t AS\nSELECT * FROM STREAM(a) LIMIT 3', 'LIMIT over a stream'],
    ['CREATE STREAMING TABLE t AS FROM STREAM(a)\nUNION ALL FROM b', 'UNION ALL of a stream and a table'],
    ['CREATE STREAMING TABLE t AS FROM STREAM(a) SELECT * WHERE k IN\n(SELECT k FROM STREAM(b))', 'inside a subquery'],
    ['\nCREATE STREAMING TABLE t AS SELECT * FROM a', 'must read a stream'],
    [`\n${MV} AS SELECT * FROM STREAM(a)`, 'cannot read a stream'],
    [`${MV} (\nssn STRING MASK hide) AS FROM a`, 'MASK'],
    [`${MV}\nWITH ROW FILTER f ON (k) AS FROM a`, 'ROW FILTER'],
    [`${MV} (\nid BIGINT GENERATED ALWAYS AS IDENTITY) AS FROM a`, 'GENERATED'],
    ['\nCREATE FUNCTION f(x INT) RETURNS INT RETURN x', 'user function'],
    [`${MV} AS SELECT\nmain.lib.f(x) y FROM a`, 'user function main.lib.f'],
    [`${MV} AS SELECT\nx::variant y FROM a`, 'type variant'],
    [`${MV} (\nCONSTRAINT c EXPECT (is_member('x'))) AS FROM a`, 'is_member'],
    [`${MV} AS FROM read_files('/in',\nskipRows => 2)`, 'option skipRows'],
    [`${MV} AS FROM read_files('/in',\nmode => 'DROPMALFORMED')`, 'DROPMALFORMED'],
    [`${MV} AS FROM read_files('/in',\nformat => 'xml')`, 'format xml'],
    [`${MV} AS SELECT\nnope FROM read_files('/in', schema => 'k int')`, 'no column nope'],
    [`${MV} (k INT) AS SELECT 1 k;\n${MV}2 AS SELECT k.x FROM m`, 'has no field x'],
    ['\nSET spark.sql.session.timeZone = Europe/Paris', 'spark.sql.session.timeZone'],
    ['\nDROP TABLE x', 'DROP is not a statement'],
    [`${MV} AS SELECT 1 x;\nCREATE MATERIALIZED VIEW other.default.M AS SELECT 1 x`, 'defined twice'],
    ['CREATE MATERIALIZED VIEW dev.s.a AS SELECT 1 x;\nCREATE MATERIALIZED VIEW b AS FROM prod.s.a', 'same table'],
    [`\n${MV} AS SELECT * FROM m`, 'cycle: m reads m'],
    [`\n${cdc('APPLY AS TRUNCATE WHEN t SEQUENCE BY s STORED AS SCD TYPE 2')}`, 'needs SCD TYPE 1'],
    [`\n${cdc('IGNORE NULL UPDATES ON (v) SEQUENCE BY s')}`, 'IGNORE NULL UPDATES ON'],
    [`${cdc('SEQUENCE BY s')};\nCREATE FLOW g AS INSERT INTO h BY NAME FROM STREAM(x)`, 'all must be'],
    [`${MV} AS SELECT 'é' x,\n* FORM a`, 'syntax error'],
  ])('refuses %s', async (text, reason) => {
    const { refused } = await new Pipelines(text).check();
    expect(refused).toEqual([{ file: 'etl/main.sql', line: 2, reason: expect.stringContaining(reason) }]);
  });

  test('lists the datasets in order and every need, and one mistake hides no other', async () => {
    const box = new Pipelines(`CREATE MATERIALIZED VIEW gold.c AS SELECT nope(1) n FROM b, crm.people;
      CREATE VIEW b AS SELECT * FROM a JOIN crm.shops USING (k) WHERE d > '\${since}'`);
    box.define(
      "CREATE STREAMING TABLE a COMMENT 'Raw' AS FROM STREAM read_files('s3://lake/a'); SELEC",
      'etl/_x/z.SQL',
    );
    const { datasets, needs, refused } = await box.check();
    expect(datasets.filter(({ name }) => name !== 'gold.c')).toEqual([
      { name: 'a', kind: 'streaming table', reads: ['s3://lake/a'], comment: 'Raw' },
      { name: 'b', kind: 'view', reads: ['a', 'crm.shops'] },
    ]);
    expect(needs.map(({ kind, name }) => `${kind} ${name}`)).toEqual([
      'parameter since',
      'path s3://lake/a',
      'table crm.shops',
    ]);
    expect(refused.map(({ file }) => file)).toEqual(['etl/_x/z.SQL', 'etl/main.sql']);
  });

  test('takes a chain of 1,000 datasets, and refuses more statements than the limit', async () => {
    const chain = (count) =>
      range(count)
        .map((n) => `CREATE MATERIALIZED VIEW t${n} AS FROM t${n + 1}`)
        .join(';\n');
    const { datasets } = await new Pipelines(chain(1000)).check();
    expect([datasets[0].name, datasets.at(-1).name]).toEqual(['t999', 't0']);
    await expect(new Pipelines(chain(10_001)).check()).rejects.toThrow('over 10,000 datasets');
  });
});

describe('names and parameters', () => {
  test('a SET holds for the rest of its file, over the spec and under --set', async () => {
    const select = `AS SELECT '\${a} \${b} \${c}' AS x`;
    const box = new Pipelines(`SET b = file; SET c = file; CREATE MATERIALIZED VIEW one ${select}`);
    box.define(`USE SCHEMA other; CREATE MATERIALIZED VIEW two ${select}`, 'etl/next.sql');
    box.write(
      'etl/spark-pipeline.yaml',
      'name: app\nschema: Sales\nlibraries:\n- glob:\n    include: "*.sql"\n' +
        'configuration:\n  a: 007\n  b: spec\n  c: spec\n',
    );
    const run = await box.load({}, { set: { c: 'flag' } });
    expect([run.scope, await box.rows('FROM sales.one'), await box.rows('FROM other.two')]).toEqual([
      'pipeline-app',
      [['007 file flag']],
      [['007 spec flag']],
    ]);
  });

  test('declared columns are matched by name, or rename a view by position', async () => {
    const box = new Pipelines(`CREATE TEMPORARY VIEW v (a, b) AS SELECT 1 + 1, named_struct('y', 'p', 'x', 3);
      ${MV} (b STRUCT<x: BIGINT, y: STRING>, a DECIMAL(3,1), c DATE) AS SELECT * FROM v`);
    await box.load();
    expect(await box.query('FROM m')).toEqual([{ b: { x: 3, y: 'p' }, a: 2, c: null }]);
    expect(await box.types('m')).toEqual(['b STRUCT(x BIGINT, y VARCHAR)', 'a DECIMAL(3,1)', 'c DATE']);
  });

  test('a later query sees the types and the letter case that Spark would keep', async () => {
    const box = new Pipelines(`CREATE MATERIALIZED VIEW a AS SELECT 1Y AS Tiny, named_struct('Up', 1) AS S;
      ${MV} AS SELECT typeof(tiny) AS type, to_json(struct(*)) AS json FROM a`);
    await box.load();
    expect(await box.rows('FROM m')).toEqual([['tinyint', '{"Tiny":1,"S":{"Up":1}}']]);
  });

  test('a mistake that shows only with the columns names its file, line and dataset before any work', async () => {
    const box = new Pipelines(`CREATE STREAMING TABLE a AS FROM ${STREAM};\n\n${MV} AS SELECT\n  amont FROM a`);
    const { failure, steps } = await box.update({ 'a/1.csv': 'amount\n1\n' });
    expect(failure).toMatchObject({
      message: 'etl/main.sql, line 4: In m: There is no column amont. Did you mean amount?',
      inSettings: true,
    });
    expect(steps.map(({ name }) => name)).not.toContain('stage-records');
  });

  test('an unknown table is named, and a failure in ANSI mode names the expression and its record', async () => {
    expect((await new Pipelines(`${MV} AS FROM nowhere`).update()).error).toContain(
      'main.sql, line 1: In m: There is no table nowhere',
    );
    const box = new Pipelines(`\nCREATE STREAMING TABLE a AS SELECT int(n) AS n FROM ${STREAM}`);
    expect((await box.update({ 'a/1.csv': 'n\n1\nx\n' })).error).toMatch(
      /a in etl\/main.sql failed. At line 2, column 36, int\(n\).* line 3 of .*1\.csv/,
    );
  });
});
