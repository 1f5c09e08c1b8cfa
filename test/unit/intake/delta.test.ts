import { cpSync, globSync, readFileSync, renameSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { mismo } from '../../../functions/mismo/job.ts';
import { bundled } from '../../../layers/base/bundled.ts';
import { duckdb } from '../../bench/timing.ts';
import { deltaJob, readDelta, sparkReading } from '../../support/delta.ts';
import { Histories } from '../../support/histories.ts';
import { writeRows } from '../../support/parquet.ts';
import { Sandbox } from '../../support/sandbox.ts';

const bySpark = (table) => bundled(`test/fixtures/delta/${table}`);

test.each(['rewritten', 'vectors', 'mapped'])('the table "%s" is read as Spark reads it, and once', async (table) => {
  const box = new Sandbox();
  const run = await readDelta(box, bySpark(table), { chunkSizeBytes: 300 });
  expect(run.loaded ?? run.error).toEqual(sparkReading(bySpark(table)));
  expect(run).toMatchObject({
    read: run.loaded.length,
    warnings: [],
    inputs: [
      { file: bySpark(`${table}/t`), asOf: expect.stringMatching(/^version \d+$/), dialect: { format: 'delta' } },
    ],
  });
  expect((await box.run(deltaJob, bySpark(table))).status).toBe('skipped');
});

describe('a table that cannot be read fails the run by name', () => {
  const each = (change) => (paths) => paths.forEach((path) => void change(path));
  const removed = each(rmSync);
  const cutOff = each((path) => truncateSync(path, 30));
  const rewritten = (from, to) =>
    each((path) => writeFileSync(path, readFileSync(path, 'latin1').replaceAll(from, to), 'latin1'));
  const garbled = each((path) => {
    const bytes = readFileSync(path);
    writeFileSync(
      path,
      bytes.map((byte, at) => (at > 20 ? byte ^ 1 : byte)),
    );
  });
  const withCommit = (action) => (paths) => {
    const next = paths
      .sort()
      .at(-1)
      .replace(/\d{20}/, (version) => String(Number(version) + 1).padStart(20, '0'));
    writeFileSync(next, JSON.stringify(action));
  };
  const COMMITS = '_delta_log/????????????????????.json';

  test.each([
    ['rewritten', '*=*/*.parquet', removed, 'lacks its file region='],
    ['rewritten', '*=*/*.parquet', cutOff, 'has 30 bytes of the'],
    ['rewritten', '_delta_log/*.checkpoint.parquet', cutOff, 'has a damaged log in'],
    ['rewritten', '_delta_log/*7.json', cutOff, 'has a damaged log in 00000000000000000007.json'],
    ['rewritten', '_delta_log/*[4-9].{json,checkpoint.parquet}', removed, 'lacks version 4 of its log'],
    ['vectors', '_delta_log/_sidecars/*', removed, 'lacks its file _delta_log/_sidecars/'],
    ['vectors', '**/*.bin', removed, /lacks its file \S*deletion_vector_/],
    ['vectors', '**/*.bin', garbled, 'has a damaged deletion vector'],
    ['rewritten', COMMITS, rewritten('"path":"', '"path":"s3://other/'), 'as a shallow clone does'],
    ['rewritten', COMMITS, withCommit({ protocol: { minReaderVersion: 4 } }), 'uses reader version 4'],
    [
      'rewritten',
      COMMITS,
      withCommit({ protocol: { minReaderVersion: 3, readerFeatures: ['variantType'] } }),
      'the feature variantType',
    ],
  ])('%s, %s, case %#', async (table, pattern, spoil, cause) => {
    const box = new Sandbox();
    cpSync(bySpark(table), box.path('in'), { recursive: true });
    spoil(globSync(box.path(`in/t/${pattern}`)));
    const { status, error, failure } = await box.run(deltaJob, box.path('in'));
    expect([status, failure?.fileId]).toEqual(['failed', box.path('in/t')]);
    expect(error).toContain(`${box.path('in/t')} is a Delta table that`);
    expect(error).toMatch(cause);
  });

  test.each([
    ['t/metadata/v1.metadata.json', 'is an Iceberg table'],
    ['t/.hoodie/hoodie.properties', 'is a Hudi table'],
  ])('%s', async (log, cause) => {
    const box = new Sandbox();
    box.writeAll('in', { [log]: '{}', 't/data/a.parquet': '' });
    expect((await box.run(deltaJob, box.path('in'))).error).toContain(cause);
    expect((await box.run(deltaJob, box.path('in/t/data'))).error).toContain('old versions included');
  });

  test('one partition of it, or a job that reads no tables', async () => {
    const box = new Sandbox();
    const [partition] = globSync(bySpark('rewritten/t/region=*'));
    expect((await box.run(deltaJob, partition)).error).toContain(`Give ${bySpark('rewritten/t')} itself.`);
    expect((await box.run(mismo, bySpark('rewritten'))).error).toContain('but this job reads lines of text');
  });
});

describe('as a source of events', () => {
  /** A table that is written by hand, commit by commit. */
  class Table extends Histories {
    version = 0;

    constructor() {
      super({ k: 'INT', v: 'STRING', seq: 'INT' });
      const fields = Object.entries({ k: 'long', v: 'string', seq: 'integer' }).map(([name, type]) => ({ name, type }));
      const schemaString = JSON.stringify({ type: 'struct', fields });
      this.commit({ protocol: { minReaderVersion: 1 } }, { metaData: { id: 'one', schemaString } });
    }

    commit(...actions) {
      const name = `in/a/_delta_log/${String(this.version++).padStart(20, '0')}.json`;
      this.write(name, actions.map((action) => JSON.stringify(action)).join('\n'));
    }

    async added(path, values, more) {
      const file = this.write(`in/a/${path}`, '');
      await duckdb(':memory:', `COPY (FROM (VALUES ${values}) AS given (k, v, seq)) TO '${file}' (FORMAT parquet)`);
      return { add: { path, size: readFileSync(file).length, dataChange: true, ...more } };
    }
  }

  test('only new files are read, compaction alone is skipped, and it never repeats an event', async () => {
    const box = new Table();
    expect(await box.load()).toMatchObject({ status: 'succeeded', read: 0 });
    box.commit(await box.added('1.parquet', "(1, 'a', 1), (2, 'b', 1)"));
    expect(await box.load()).toMatchObject({ read: 2 });
    box.commit(await box.added('_x/2.parquet', "(1, 'c', 2)"));
    await box.added('not-committed.parquet', "(9, 'z', 9)");
    expect(await box.load()).toMatchObject({ read: 1, inputs: [{ asOf: 'version 2' }] });

    const removed = ['1.parquet', '_x/2.parquet'].map((path) => ({ remove: { path, dataChange: false } }));
    box.commit(
      ...removed,
      await box.added('3.parquet', "(1, 'a', 1), (2, 'b', 1), (1, 'c', 2)", { dataChange: false }),
    );
    expect(await box.load()).toMatchObject({ status: 'skipped' });
    box.commit(await box.added('4.parquet', "(2, 'd', 3)"));
    expect(await box.load()).toMatchObject({ status: 'succeeded', warnings: [] });
    expect(await box.rows('SELECT v FROM history__events ORDER BY v')).toEqual([['a'], ['b'], ['c'], ['d']]);
  });

  test('a table that was copied data first replaces what its loose files gave', async () => {
    const box = new Table();
    const [old, fresh] = [
      await box.added('1.parquet', "(1, 'deleted', 1)"),
      await box.added('2.parquet', "(2, 'b', 1)"),
    ];
    box.commit(old);
    box.commit({ remove: old.add }, fresh);
    renameSync(box.path('in/a/_delta_log'), box.path('log'));
    await box.load();
    renameSync(box.path('log'), box.path('in/a/_delta_log'));
    await box.load();
    expect(await box.rows('SELECT v FROM history')).toEqual([['b']]);
  });

  test('only the last metadata needs a schema, and a void column is null', async () => {
    const box = new Table();
    const fields = Object.entries({ k: 'long', v: 'void', seq: 'integer' }).map(([name, type]) => ({ name, type }));
    box.commit({ metaData: { id: 'one' } });
    box.commit({ metaData: { id: 'one', schemaString: JSON.stringify({ type: 'struct', fields }) } });
    box.commit(await box.added('1.parquet', '(1, NULL, 1)'));
    await box.load();
    expect(await box.history()).toEqual([[1, null, 1, null]]);
  });

  test('a checkpoint may have a part without adds, and statistics that JSON cannot hold', async () => {
    const box = new Table();
    const { add } = await box.added('1.parquet', "(1, 'a', 1)");
    const [, { metaData }] = readFileSync(globSync(box.path('in/a/_delta_log/*'))[0], 'utf8')
      .split('\n')
      .map(JSON.parse);
    const parts = [
      "SELECT {appId: 'job', version: 1} AS txn",
      `SELECT {path: '1.parquet', size: ${add.size}, stats_parsed: {maxValues: {x: 'NaN'::DOUBLE}}} AS "add"
       UNION ALL BY NAME SELECT {minReaderVersion: 1} AS protocol
       UNION ALL BY NAME SELECT {schemaString: '${metaData.schemaString}'} AS "metaData"`,
    ];
    for (const [n, rows] of parts.entries())
      await writeRows(
        box,
        `in/a/_delta_log/${'1'.padStart(20, '0')}.checkpoint.000000000${n + 1}.0000000002.parquet`,
        rows,
      );
    await box.load();
    expect(await box.history()).toEqual([[1, 'a', 1, null]]);
  });

  test('a nested field that only its id leads to is refused, and not read as null', async () => {
    const box = new Table();
    const field = (name, type, id) => ({ name, type, metadata: { 'delta.columnMapping.id': id } });
    const nested = { type: 'struct', fields: [field('renamed', 'string', 4)] };
    const fields = [field('k', 'long', 1), field('v', nested, 2), field('seq', 'integer', 3)];
    const configuration = { 'delta.columnMapping.mode': 'id' };
    const file = box.write('in/a/1.parquet', '');
    const ids = '{k: 1, v: {__duckdb_field_id: 2, old: 4}, seq: 3}';
    await duckdb(':memory:', `COPY (SELECT 1 AS k, {old: 'a'} AS v, 1 AS seq) TO '${file}' (FIELD_IDS ${ids})`);
    box.commit(
      { metaData: { schemaString: JSON.stringify({ type: 'struct', fields }), configuration } },
      { add: { path: '1.parquet', size: statSync(file).size } },
    );
    expect((await box.load()).error).toContain('column mapping by id');
  });

  test('a deletion vector may stand in the log', async () => {
    // The format's mark, one bitmap, its number, and then the rows 0 and 2 as a portable bitmap of one array.
    const bytes = Buffer.from(
      'd1d33964' + '0100000000000000' + '00000000' + '3a300000010000000000010010000000' + '00000200',
      'hex',
    );
    const letters = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#';
    let pathOrInlineDv = '';
    for (let at = 0; at < bytes.length; at += 4)
      for (const power of [4, 3, 2, 1, 0])
        pathOrInlineDv += letters[Math.floor(bytes.readUInt32BE(at) / 85 ** power) % 85];

    const box = new Table();
    const deletionVector = { storageType: 'i', pathOrInlineDv, sizeInBytes: bytes.length, cardinality: 2 };
    box.commit(
      await box.added('1.parquet', "(1, 'a', 1), (2, 'b', 1), (3, 'c', 1), (NULL, 'd', 1)", { deletionVector }),
    );
    expect(await box.load()).toMatchObject({ read: 2, accepted: 1 });
    expect([await box.rows('SELECT v FROM history'), await box.rejects()]).toMatchObject([[['b']], [{ line: 2 }]]);
  });
});

test('files from before a type was widened are read in the wider one', async () => {
  const box = new Histories({ k: 'LONG', v: 'STRING', seq: 'TIMESTAMP' });
  const files = {
    'old.parquet': "SELECT 1::SMALLINT AS k, 0.5::DECIMAL(2,1) AS v, DATE '2026-01-02' AS seq",
    'new.parquet': "SELECT 5000000000 AS k, 123.456::DECIMAL(9,3) AS v, TIMESTAMP '2026-01-02 03:04:05' AS seq",
  };
  const types = { k: 'long', v: 'decimal(9,3)', seq: 'timestamp_ntz' };
  const fields = Object.entries(types).map(([name, type]) => ({ name, type }));
  const actions = [
    { protocol: { minReaderVersion: 3, readerFeatures: ['typeWidening', 'timestampNtz'] } },
    { metaData: { schemaString: JSON.stringify({ type: 'struct', fields }) } },
  ];
  for (const [path, rows] of Object.entries(files))
    actions.push({ add: { path, size: statSync(await writeRows(box, `in/a/${path}`, rows)).size } });
  await box.load({
    [`a/_delta_log/${'0'.repeat(20)}.json`]: actions.map((action) => JSON.stringify(action)).join('\n'),
  });
  expect(await box.history()).toEqual([
    [1, '0.500', '2026-01-02T00:00:00Z', null],
    [5000000000, '123.456', '2026-01-02T03:04:05Z', null],
  ]);
});
