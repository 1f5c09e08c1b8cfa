import fc from 'fast-check';
import { expect, test } from 'vitest';
import { jsonLines, Pipelines } from '../support/pipelines.ts';

const source = (folder) =>
  `STREAM read_files('/in/${folder}', schemaHints => 'k int, v string, w string, s int, op string')`;
const flow = (clauses, folder = 'a') =>
  `CREATE FLOW ${folder} AS AUTO CDC INTO h FROM ${source(folder)} KEYS (k) ${clauses};`;
const history = (clauses) =>
  new Pipelines(`CREATE STREAMING TABLE h; ${flow(clauses)} CREATE MATERIALIZED VIEW copy AS FROM h`);
const events = (name, ...rows) => ({
  [`${name}.json`]: jsonLines(...rows.map(([k, v, s, op, w]) => ({ k, v, s, op, w }))),
});

test('only a tracked column starts a version, and the sequence may be an expression', async () => {
  const box = history(
    'SEQUENCE BY timestamp_micros(s) COLUMNS (k, v, w) STORED AS SCD TYPE 2 TRACK HISTORY ON * EXCEPT (w)',
  );
  await box.load(events('a/1', [1, 'a', 1, 'U', 'x'], [1, 'b', 3]));
  await box.load(events('a/2', [1, 'a', 2, 'U', 'y']));
  const versions = 'SELECT v, w, epoch_us(__start_at), epoch_us(__end_at) FROM copy ORDER BY v';
  expect(await box.rows(versions)).toEqual([
    ['a', 'y', 1, 3],
    ['b', null, 3, null],
  ]);
});

test('IGNORE NULL UPDATES keeps earlier values, and of two flows the later one wins a tie', async () => {
  const clauses = 'IGNORE NULL UPDATES SEQUENCE BY s COLUMNS k, v, w';
  const box = new Pipelines(`CREATE STREAMING TABLE h; ${flow(clauses)} ${flow(clauses, 'b')}`);
  const run = await box.load({
    ...events('a/1', [1, 'a', 1, 'U', 'x'], [2, 'z', 1]),
    ...events('b/1', [1, null, 2, 'U', 'y'], [2, 'b', 1]),
  });
  expect([await box.sorted('h'), run.warnings]).toEqual([
    [
      [1, 'a', 'y'],
      [2, 'b', null],
    ],
    [expect.stringContaining('1 tie')],
  ]);
});

test('a tie within a flow stops the run until a struct orders it', async () => {
  const tied = events('a/1', [1, 'a', 1, 'U', 'y'], [1, 'b', 1, 'U', 'x']);
  expect((await history('SEQUENCE BY s').update(tied)).error).toMatch(/SEQUENCE BY STRUCT.* k = 1/);
  const box = history('SEQUENCE BY STRUCT(s, w) COLUMNS k, v STORED AS SCD TYPE 2');
  await box.load(tied);
  expect(await box.sorted('copy')).toEqual([
    [1, 'a', { s: 1, w: 'y' }, null],
    [1, 'b', { s: 1, w: 'x' }, { s: 1, w: 'y' }],
  ]);
});

test('an event without a key or a sequence is a reject, and an expectation passes over deletes', async () => {
  const box = new Pipelines(`CREATE STREAMING TABLE h (CONSTRAINT has EXPECT (v IS NOT NULL) ON VIOLATION DROP ROW);
    ${flow("APPLY AS DELETE WHEN op = 'D' SEQUENCE BY s COLUMNS k, v")}`);
  await box.load(
    events('a/1', [1, 'a', 1], [1, null, 2, 'D'], [2, 'b', 1], [2, null, 2], [null, 'c', 1], [3, 'd', null]),
  );
  expect(await box.sorted('h')).toEqual([[2, 'b']]);
  expect((await box.rejects()).map(({ reason }) => reason.replace('Check failed: ', ''))).toEqual([
    'has',
    'KEYS are not null',
    'SEQUENCE BY is not null',
  ]);
});

test('nested and new columns are stored, and other keys need a full refresh', async () => {
  const box = history(
    'SEQUENCE BY s COLUMNS * EXCEPT (v, w, op, _rescued_data) STORED AS SCD TYPE 2 TRACK HISTORY ON * EXCEPT (s)',
  );
  await box.load({ 'a/1.json': jsonLines({ k: 1, s: 1, o: { x: [1] } }, { k: 2, s: 1 }) });
  await box.load({ 'a/2.json': jsonLines({ k: 1, s: 2, o: { x: [1] } }, { k: 1, s: 3, o: { y: 2 }, z: true }) });
  const rows = 'SELECT k, o, z, __start_at, __end_at FROM %s ORDER BY k, __start_at';
  for (const table of ['h', 'copy'])
    expect(await box.rows(rows.replace('%s', table))).toEqual([
      [1, { x: [1], y: null }, null, 1, 3],
      [1, { x: null, y: 2 }, true, 3, null],
      [2, null, null, 1, null],
    ]);
  box.define(`CREATE STREAMING TABLE h; ${flow('SEQUENCE BY s STORED AS SCD TYPE 2').replace('(k)', '(k, s)')}`);
  expect((await box.update()).error).toContain('--full-refresh');
});

test('with deletes and truncates, type 1 has the last event of each key, in whatever runs they arrive', async () => {
  const arrival = fc.tuple(fc.nat(2), fc.constantFrom('U', 'U', 'U', 'D', 'T'), fc.nat(2));
  const property = fc.asyncProperty(fc.array(arrival, { minLength: 6, maxLength: 9 }), async (arrivals) => {
    const all = arrivals.map(([k, op, run], s) => ({ row: [op === 'T' ? null : k, `v${s}`, s, op], run }));
    const box = history("APPLY AS DELETE WHEN op = 'D' APPLY AS TRUNCATE WHEN op = 'T' SEQUENCE BY s COLUMNS k, v");
    for (const run of new Set(all.map((each) => each.run).sort()))
      await box.load(events(`a/${run}`, ...all.flatMap((each) => (each.run === run ? [each.row] : []))));
    const model = new Map();
    for (const [k, v, , op] of all.map(({ row }) => row))
      op === 'U' ? model.set(k, v) : op === 'D' ? model.delete(k) : model.clear();
    expect([await box.sorted('h'), await box.sorted('copy')]).toEqual([[...model].sort(), [...model].sort()]);
  });
  await fc.assert(property, { seed: 35, numRuns: 5 });
});

test("listed columns keep the source's order, as in Spark", async () => {
  const box = new Pipelines(`CREATE STREAMING TABLE t FLOW AUTO CDC
    FROM STREAM read_files('/in', format => 'csv') KEYS (k) SEQUENCE BY s COLUMNS (k, a)`);
  await box.load({ 'a.csv': 'a,s,k\nx,1,y\n' });
  expect(await box.types('t')).toEqual(['a VARCHAR', 'k VARCHAR']);
});
