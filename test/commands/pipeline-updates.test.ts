import { renameSync, rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { mismo } from '../../functions/mismo/job.ts';
import { jsonLines, Pipelines } from '../support/pipelines.ts';
import { event, range } from '../support/samples.ts';

const RAW = "CREATE STREAMING TABLE raw AS SELECT k, n FROM STREAM read_files('/in/a');\n";
const NEXT = 'CREATE STREAMING TABLE next AS SELECT k, n FROM STREAM(raw);\n';
const TOTAL = 'CREATE MATERIALIZED VIEW total AS SELECT sum(n) AS n FROM next;\n';
const file = (name, ...numbers) => ({ [`a/${name}.json`]: jsonLines(...numbers.map((n) => ({ k: n % 2, n }))) });
const numbers = async (box, table) => (await box.rows(`SELECT n FROM ${table} ORDER BY n`)).flat();
const written = (run) => run.rows.map(({ table }) => table);

describe('a streaming table', () => {
  test('that is added later gets all earlier rows, and a changed query applies to new ones', async () => {
    const box = new Pipelines(RAW);
    await box.load(file(1, 1, 1));
    await box.define(RAW + NEXT).load(file(2, 2));
    await box.define(RAW + NEXT.replace('k, n', "n * 10 AS n, 'new' AS added")).load(file(3, 3));
    expect(await box.rows('SELECT k, n, added FROM next ORDER BY n')).toEqual([
      [1, 1, null],
      [1, 1, null],
      [0, 2, null],
      [null, 30, 'new'],
    ]);
  });

  test.each(['string', 'int', 'double'])(
    'stops if a type changes to %s, until it is refreshed in full',
    async (type) => {
      const box = new Pipelines(RAW + NEXT);
      await box.load(file(1, 1));
      box.define(RAW + NEXT.replace('k, n', `k, n::${type} AS n`));
      expect((await box.update(file(2, 2))).error).toMatch(/line 2: In next: n is stored as bigint.*--full-refresh/);
      await box.load({}, { fullRefresh: 'next' });
      await box.load();
      expect((await numbers(box, 'next')).map(Number)).toEqual([1, 2]);
    },
  );

  test('stops at a changed file, unless it allows overwrites, and knows one that has moved', async () => {
    const box = new Pipelines(RAW);
    await box.load(file(1, 1));
    renameSync(box.path('in/a/1.json'), box.path('in/a/moved.json'));
    expect((await box.update({}, { force: true })).status).toBe('skipped');
    await box.load(file(1, 7));
    expect((await box.update(file(1, 2))).error).toMatch(/1\.json has changed.*--full-refresh raw/);
    await box.define(RAW.replace("a')", "a', allowOverwrites => true)")).load();
    expect(await numbers(box, 'raw')).toEqual([1, 2, 7]);
  });

  test('that groups a stream is recomputed, and can itself be streamed only while it just gains rows', async () => {
    const box = new Pipelines(`${RAW}CREATE STREAMING TABLE kinds AS SELECT DISTINCT n FROM STREAM raw;
      CREATE STREAMING TABLE next AS FROM STREAM kinds; CREATE STREAMING TABLE sums AS SELECT k,
        sum(n) n FROM STREAM raw GROUP BY k`);
    await box.load(file(1, 1, 1));
    await box.load(file(2, 1, 2));
    expect([await numbers(box, 'next'), await box.sorted('sums')]).toEqual([
      [1, 2],
      [
        [0, 2],
        [1, 3],
      ],
    ]);
    await box.define('CREATE STREAMING TABLE late AS FROM STREAM sums', 'etl/late.sql').load();
    expect((await box.update(file(3, 3))).error).toContain('late streams sums, whose old rows have changed');
  });

  test('takes several flows, one of them once and again after a full refresh', async () => {
    const box =
      new Pipelines(`${RAW}CREATE STREAMING TABLE t; CREATE FLOW a AS INSERT INTO t BY NAME SELECT n, k FROM STREAM raw;
      CREATE FLOW old AS INSERT INTO ONCE t BY NAME SELECT n FROM read_files('/in/old')`);
    await box.load({ ...file(1, 1), 'old/1.csv': 'n\n9\n' });
    await box.load({ ...file(2, 2), 'old/2.csv': 'n\n8\n' });
    expect(await numbers(box, 't')).toEqual([1, 2, 9]);
    await box.load({}, { fullRefresh: 't' });
    expect(await numbers(box, 't')).toEqual([1, 2, 8, 9]);
  });

  test('does not load twice under a renamed flow, nor miss the rows that came while it was left out', async () => {
    const flow = (name) =>
      `${RAW}CREATE STREAMING TABLE t; CREATE FLOW ${name} AS INSERT INTO t BY NAME FROM STREAM raw`;
    const box = new Pipelines(flow('a'));
    await box.load(file(1, 1));
    expect((await box.define(flow('b')).update()).error).toContain('lost its flow a');
    await box.define(RAW).load(file(2, 2));
    expect((await box.define(flow('a')).update()).error).toContain('raw has changed without t');
  });

  test('has its own position in a streaming view that another table reads too', async () => {
    const view =
      "CREATE STREAMING LIVE VIEW v AS SELECT n FROM STREAM read_files('/in/a'); " +
      'CREATE STREAMING TABLE one AS FROM STREAM v;';
    const box = new Pipelines(view);
    await box.load(file(1, 1));
    await box.define(`${view} CREATE STREAMING TABLE two AS FROM STREAM(LIVE.v)`).load(file(2, 2));
    expect([await numbers(box, 'one'), await numbers(box, 'two')]).toEqual([
      [1, 2],
      [1, 2],
    ]);
  });
});

describe('a materialized view', () => {
  test('is recomputed only if its input or its SQL has changed, or if it reads the clock', async () => {
    const other = 'CREATE MATERIALIZED VIEW other AS SELECT 1 AS n';
    const box = new Pipelines(RAW + NEXT + TOTAL + other);
    await box.load(file(1, 1));
    expect(written(await box.load(file(2, 2)))).toEqual(['raw', 'next', 'total']);
    expect((await box.define(`-- A comment\n${RAW}${NEXT}${TOTAL}${other}`).update()).status).toBe('skipped');
    expect(written(await box.define(`${RAW}${NEXT}${TOTAL}${other}, current_date AS day`).load())).toEqual(['other']);
    expect(written(await box.load())).toEqual(['other']);
  });

  test("may not take another job's table", async () => {
    const box = new Pipelines('CREATE MATERIALIZED VIEW event_meta AS SELECT 1 AS n');
    await box.run(mismo, box.write('a.dat', event('A')));
    expect((await box.update()).error).toContain('belongs to the job mismo');
  });
});

describe('a refresh', () => {
  test('takes the named tables and all after them', async () => {
    const box = new Pipelines(
      `${RAW}${NEXT}${TOTAL}CREATE STREAMING TABLE apart AS SELECT n FROM STREAM read_files('/in/a')`,
    );
    await box.load(file(1, 1));
    expect(written(await box.load(file(2, 2), { refresh: 'main.default.RAW' }))).toEqual(['raw', 'next', 'total']);
    expect([await numbers(box, 'total'), await numbers(box, 'apart')]).toEqual([[3], [1]]);
    expect(written(await box.load())).toEqual(['apart']);
    expect((await box.update({}, { refresh: 'nxt' })).error).toContain('no table nxt. Did you mean next?');
  });

  test('in full stops for files that are gone, and with --force forgets them', async () => {
    const box = new Pipelines(RAW + NEXT);
    await box.load({ ...file(1, 1), ...file(2, 2) });
    rmSync(box.path('in/a/1.json'));
    expect((await box.update({}, { fullRefreshAll: true })).error).toMatch(/1\.json.*--force/);
    await box.load({}, { fullRefreshAll: true, force: true });
    await box.load({}, { fullRefreshAll: true });
    expect(await numbers(box, 'next')).toEqual([2]);
    await box.load(file(1, 1));
    expect(await numbers(box, 'next')).toEqual([1, 2]);
  });

  test('in full passes over a protected table, and refuses to name it or to empty its source', async () => {
    const protect = (text) => text.replace(' AS ', " TBLPROPERTIES ('pipelines.reset.allowed' = 'false') AS ");
    const box = new Pipelines(protect(RAW) + NEXT);
    await box.load(file(1, 1));
    rmSync(box.path('in/a/1.json'));
    await box.load(file(2, 2), { fullRefreshAll: true });
    expect(await numbers(box, 'next')).toEqual([1, 2]);
    expect((await box.update({}, { fullRefresh: 'raw' })).error).toContain('pipelines.reset.allowed');
    box.define(RAW + protect(NEXT));
    expect((await box.update({}, { fullRefresh: 'raw', force: true })).error).toContain(
      'next has pipelines.reset.allowed',
    );
  });

  test('is what --resync makes after the ledger is lost', async () => {
    const box = new Pipelines(RAW + NEXT);
    await box.load(file(1, 1));
    rmSync(box.path('home/ledger'), { recursive: true });
    expect((await box.update()).error).toContain('--resync');
    await box.load({}, { resync: true });
    await box.load(file(2, 2));
    expect(await numbers(box, 'next')).toEqual([1, 2]);
  });

  test('in full is taken back by a rollback, with the positions', async () => {
    const box = new Pipelines(RAW + NEXT + TOTAL);
    const first = await box.load(file(1, 1));
    await box.undo(await box.load(file(2, 2), { fullRefreshAll: true }));
    expect([(await box.load()).read, await numbers(box, 'total')]).toEqual([1, [3]]);
    await box.undo(box.lastRun);
    await box.undo(first);
    expect([(await box.load()).read, await numbers(box, 'next')]).toEqual([2, [1, 2]]);
  });
});

describe('expectations', () => {
  const expecting = (constraints) =>
    new Pipelines(`${RAW}CREATE STREAMING TABLE t (${constraints}) AS SELECT nullif(n, 0) AS n FROM STREAM raw`);

  test('count or drop, null fails, and dropped rows count only towards a limit that is given', async () => {
    const box = expecting('CONSTRAINT odd EXPECT (n % 2 = 1), CONSTRAINT small EXPECT (n < 3) ON VIOLATION DROP ROW');
    expect((await box.update(file(1, ...range(30)), { maxRejected: 5 })).error).toContain('maxRejected is 5');
    const run = await box.load();
    expect([run.checks.map(({ failed }) => failed), run.rows[1], run.rejected]).toEqual([
      [15, 28],
      { table: 't', written: 2, rejected: 28 },
      0,
    ]);
    const dropped = (raw) => ({ file: 't', line: null, reason: 'Check failed: small', raw });
    expect(await box.rejects()).toEqual(expect.arrayContaining([dropped('{"n":null}'), dropped('{"n":3}')]));
  });

  test.each([
    ['CONSTRAINT some EXPECT (n > 0) ON VIOLATION FAIL UPDATE', 'some'],
    ['n INT NOT NULL', 'n NOT NULL'],
    ['n VARCHAR(1)', 'n VARCHAR(1)'],
  ])('%s stops the run, which keeps the row as a reject', async (constraint, name) => {
    const box = expecting(constraint);
    expect((await box.update(file(1, 0, 1, 10))).error).toContain(`1 row of t failed the check "${name}"`);
    expect([await box.rows('SHOW TABLES'), (await box.rejects()).length]).toEqual([[], 1]);
  });
});

describe("another job's table", () => {
  test('is streamed row by row, also past a compaction, until its old rows change', async () => {
    const box = new Pipelines('CREATE STREAMING TABLE ids AS SELECT event_id FROM STREAM(event_meta)');
    const load = (n) => box.run(mismo, box.write(`${n}.dat`, event(`E${n}`)), { xml: 'bundle' });
    await load(0);
    expect((await box.load()).read).toBe(1);
    expect((await box.update()).status).toBe('skipped');
    for (const n of range(11)) await load(n + 1);
    const last = await load(12);
    expect([(await box.load()).read, await box.rows('SELECT count(*), count(DISTINCT event_id) FROM ids')]).toEqual([
      12,
      [[13, 13]],
    ]);
    await box.rollBack(mismo, last);
    expect((await box.update()).error).toMatch(
      /ids streams event_meta, whose old rows have changed.*--full-refresh ids/,
    );
    await box.load({}, { fullRefresh: 'ids' });
    expect(await box.rows('SELECT count(*) FROM ids')).toEqual([[12]]);
  });

  test("may be another pipeline's, with equal rows and a new column", async () => {
    const box = new Pipelines(RAW).define(NEXT.replace('k, n', '*'), 'second.sql');
    for (const [n, text] of [RAW, RAW.replace('k, n', 'k, n, 5 AS more')].entries()) {
      await box.define(text).load(file(n, 1, 1));
      await box.load({}, { pipeline: 'second.sql' });
    }
    expect(await box.sorted('next')).toEqual([
      [1, 1, 5],
      [1, 1, 5],
      [1, 1, null],
      [1, 1, null],
    ]);
  });
});
