import {
  globSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { openLocalRuntime } from '../../../layers/adapters/local/local-runtime.ts';
import { inFiles } from '../../../layers/core/ports/warehouse.ts';
import { columns, sql } from '../../../layers/sql/index.ts';
import { range } from '../../support/samples.ts';
import { Sandbox } from '../../support/sandbox.ts';
import { ALLOWED_NAMES, FORBIDDEN_NAMES, TableChanges } from '../../support/table-changes.ts';

const DAY_MS = 86_400_000;
const TABLE = { name: 't', columns: columns({ n: 'int', run_id: 'text' }) };
const numbers = (from, to = from + 1) => sql`SELECT range AS n, NULL AS run_id FROM range(${from}, ${to})`;

class Home extends Sandbox {
  table = this.path('home/tables/default/t');
  #runs = 0;

  /** Each call is a process of its own, and by default a run of its own. */
  async step(use, runId = `run${++this.#runs}`) {
    const runtime = await openLocalRuntime({ home: this.home, outputFolder: this.home });
    return use(runtime.openWarehouse({ job: 'j', runId, step: 's' })).finally(runtime.close);
  }

  async numbers(version) {
    return (
      await this.rows(`SELECT n FROM t ${version === undefined ? '' : `VERSION AS OF ${version}`} ORDER BY n`)
    ).flat();
  }

  commits() {
    const linesOf = (file) => readFileSync(file, 'utf8').trim().split('\n').map(JSON.parse);
    return globSync(`${this.table}/_delta_log/*.json`).sort().map(linesOf);
  }

  /** Those of one kind in the last commit. */
  actions(kind) {
    return this.commits()
      .at(-1)
      .flatMap((action) => action[kind] ?? []);
  }

  dataFiles() {
    return readdirSync(this.table).filter((name) => name.endsWith('.parquet'));
  }
}

function daysLater(days) {
  if (!vi.isFakeTimers()) vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  vi.setSystemTime(Date.now() + days * DAY_MS);
}

test.each([
  ['plain', ALLOWED_NAMES],
  ['mapped', FORBIDDEN_NAMES],
])("after random changes, a table with %s names has the model's rows", async (_, names) => {
  const changes = new TableChanges(new Sandbox().home, { seed: Number(process.env.PROPERTY_SEED ?? 2), names });
  for (const step of range(10)) {
    const change = await changes.next();
    const differing = await changes.inStep((warehouse) => {
      const [stored, model] = [sql`FROM ${warehouse.table(changes.table)}`, sql`FROM (${changes.queryOf()})`];
      return warehouse.select(sql`(${stored} EXCEPT ALL ${model}) UNION ALL (${model} EXCEPT ALL ${stored})`);
    });
    expect(differing, `${change} as step ${step}`).toEqual([]);
  }
});

describe('a commit', () => {
  test('of several writes is one log entry, which nobody sees before the last write has succeeded', async () => {
    const home = new Home();
    await home.step((w) => w.replace(TABLE, numbers(0, 3)));
    const write = (w, end) =>
      w.batch(async () => {
        await w.remove(TABLE, sql`n = 1`);
        await w.append(TABLE, sql`SELECT 7 AS n`);
        expect(await w.select(sql`SELECT sum(n) AS total FROM ${w.table(TABLE)}`)).toEqual([{ total: '9' }]);
        expect(await home.numbers()).toEqual([0, 1, 2]);
        await end();
      });
    await expect(home.step((w) => write(w, () => Promise.reject(new Error('late'))))).rejects.toThrow('late');
    expect([home.commits().length, home.dataFiles().length]).toEqual([1, 1]);
    await home.step((w) => write(w, async () => {}));
    expect([home.commits().length, await home.numbers()]).toEqual([2, [0, 2, 7]]);
  });

  test("writes a struct's fields in the letter case of the table's schema", async () => {
    const home = new Home();
    const type = { kind: 'array', element: { kind: 'struct', fields: columns({ port: 'text' }) } };
    await home.step((w) =>
      w.replace({ name: 't', columns: [{ name: 'stops', type }] }, sql`SELECT [{Port: 'Oslo'}] AS stops`),
    );
    const [file] = home.dataFiles();
    expect(await home.rows(`SELECT name FROM parquet_schema('${home.table}/${file}') WHERE name ILIKE 'port'`)).toEqual(
      [['port']],
    );
  });

  test('of a new column or of a rollback writes no file', async () => {
    const home = new Home();
    await home.step((w) => w.replace(TABLE, numbers(1)));
    await home.step((w) => w.replace(TABLE, numbers(2)));
    const files = home.dataFiles();
    await home.step((w) => w.addColumnsInPlace({ ...TABLE, columns: [...TABLE.columns, ...columns({ x: 'date' })] }));
    expect(await home.query('FROM t')).toEqual([{ n: 2, run_id: null, x: null }]);
    await home.step((w) => w.restore(TABLE, '0'));
    expect([await home.query('FROM t'), home.dataFiles()]).toEqual([[{ n: 1, run_id: null }], files]);
  });

  test('rewrites only the files that are hit, and gives a small table no deletion vector', async () => {
    const home = new Home();
    await home.step((w) => w.replace(TABLE, numbers(0, 100), numbers(100, 200), numbers(200, 300)));
    const [, second] = home.actions('add');
    await home.step((w) => w.upsert(TABLE, numbers(150), ['n']));
    expect(home.actions('remove').map(({ path }) => path)).toEqual([second.path]);
    expect(home.actions('add').map(({ stats }) => stats)).toEqual(['{"numRecords":99}', '{"numRecords":1}']);
    expect(
      home
        .commits()
        .flat()
        .flatMap(({ protocol }) => protocol ?? []),
    ).toEqual([{ minReaderVersion: 1, minWriterVersion: 2 }]);
  });

  test('marks a few rows of a large table as deleted, until they are many or it is compacted', async () => {
    const home = new Home();
    const deleted = () => home.actions('add').flatMap(({ deletionVector }) => deletionVector?.cardinality ?? []);
    const total = async () => (await home.rows('SELECT count(*), count_if(n % 1000 < 2) FROM t'))[0];
    await home.step((w) => w.replace(TABLE, numbers(0, 1_200_000)));
    await home.step((w) => w.remove(TABLE, sql`n % 1000 = 0`));
    await home.step((w) => w.remove(TABLE, sql`n % 1000 = 1`));
    expect([deleted(), home.dataFiles().length, await total()]).toEqual([[2400], 1, [1_197_600, 0]]);
    await home.step((w) => w.maintain(TABLE));
    expect([deleted(), await total()]).toEqual([[], [1_197_600, 0]]);
    await home.step((w) => w.restore(TABLE, '1'));
    expect([deleted(), await total()]).toEqual([[1200], [1_198_800, 1200]]);
    await home.step((w) => w.remove(TABLE, sql`n % 5 = 4`));
    expect([deleted(), await total()]).toEqual([[], [958_800, 1200]]);
  });
});

describe('upkeep', () => {
  test('merges small files and writes checkpoints, and every version can still be read', async () => {
    const home = new Home();
    await home.step(async (w) => {
      await w.ensure(TABLE);
      for (const n of range(25)) await w.append(TABLE, sql`SELECT ${n} AS n`, n);
    });
    const operations = home.commits().map(([{ commitInfo }]) => commitInfo.operation);
    expect(operations.flatMap((operation, version) => (operation === 'OPTIMIZE' ? version : []))).toEqual([11, 22]);
    expect(home.commits()[11].flatMap(({ add, remove }) => (add ?? remove)?.dataChange ?? [])).not.toContain(true);
    expect(globSync(`${home.table}/_delta_log/*.checkpoint.parquet`)).toHaveLength(1);
    expect([await home.numbers(), await home.numbers(3), await home.numbers(21)]).toEqual([25, 3, 20].map(range));
    expect(await home.step((w) => Promise.all(['26', '27'].map((each) => w.isAt(TABLE, each))))).toEqual([false, true]);
  });

  test("leaves files of a chunk's size as they are", async () => {
    const home = new Home();
    await home.step((w) => w.replace(TABLE, ...range(10).map(() => numbers(0, 50_000))));
    expect([home.commits().length, home.dataFiles().length]).toEqual([1, 10]);
  });

  test('keeps a version for seven days after it is replaced, however long it had stood', async () => {
    const home = new Home();
    await home.step((w) => w.replace(TABLE, numbers(0)));
    writeFileSync(`${home.table}/mine.txt`, '');
    daysLater(30);
    await home.step((w) => w.replace(TABLE, numbers(1)));
    daysLater(6.9);
    await home.step((w) => w.replace(TABLE, numbers(2)));
    expect(await home.numbers(0)).toEqual([0]);
    daysLater(0.2);
    await home.step((w) => w.replace(TABLE, numbers(3)));
    await expect(home.step((w) => w.restore(TABLE, '0'))).rejects.toThrow('kept 7 days');
    await home.step((w) => w.restore(TABLE, '1'));
    expect([await home.numbers(), home.dataFiles().length]).toEqual([[1], 3]);
    expect(readdirSync(home.table)).toContain('mine.txt');
  });

  test('keeps what undoing a run needs, when that run is finished weeks after it began', async () => {
    const home = new Home();
    await home.step((w) => w.replace(TABLE, numbers(0)));
    await home.step((w) => w.replace(TABLE, numbers(1)), 'slow');
    daysLater(30);
    await home.step((w) => w.replace(TABLE, numbers(2)), 'slow');
    await home.step((w) => w.restore(TABLE, '0'), 'slow');
    expect(await home.numbers()).toEqual([0]);
  });

  test('deletes the log before an expired checkpoint, and keeps every later version', async () => {
    const home = new Home();
    await home.step(async (w) => {
      for (const n of range(22)) await w.replace(TABLE, numbers(n));
    });
    daysLater(6);
    await home.step((w) => w.replace(TABLE, numbers(22)));
    expect([await home.numbers(2), home.commits().length]).toEqual([[2], 23]);
    daysLater(2);
    await home.step((w) => w.replace(TABLE, numbers(23)));
    expect([await home.numbers(21), home.commits().length, home.dataFiles().length]).toEqual([[21], 5, 3]);
    await expect(home.numbers(2)).rejects.toThrow('t has no version 2. Its latest is 23');
  });
});

describe('a table', () => {
  const entry = (home, version) => `${home.table}/_delta_log/${String(version).padStart(20, '0')}.json`;
  const firstLineOf = (file) => `${readFileSync(file, 'utf8').split('\n')[0]}\n`;
  const dataFile = (home) => `${home.table}/${home.actions('add')[0].path}`;

  test.each([
    ['lacks its file part-', (home) => rmSync(dataFile(home))],
    ['has 5 bytes of the', (home) => truncateSync(dataFile(home), 5)],
    ['lacks version 1 of its log', (home) => rmSync(entry(home, 1))],
    ['has a damaged log in 0', (home) => truncateSync(entry(home, 2), 30)],
    [
      'has a damaged log, which lists 1 of its 2 rows',
      (home) => writeFileSync(entry(home, 1), firstLineOf(entry(home, 1))),
    ],
    ['has a commit by another program, as version 3', (home) => writeFileSync(entry(home, 3), '{"commitInfo":{}}\n')],
  ])('that %s is named, with a way out, and is not written', async (fault, damage) => {
    const home = new Home();
    await home.step((w) => w.ensure(TABLE));
    for (const n of [1, 2]) await home.step((w) => w.append(TABLE, sql`SELECT ${n} AS n`));
    damage(home);
    const before = home.files('home/tables');
    for (const write of [
      (w) => w.append(TABLE, sql`SELECT 3 AS n`),
      (w) => w.replace(TABLE, numbers(3)),
      (w) => w.restore(TABLE, '1'),
    ])
      await expect(home.step(write)).rejects.toThrow(new RegExp(`^The table t ${fault}.* Restore .*--resync`));
    expect(home.files('home/tables')).toEqual(before);
  });

  test('that another program commits to during a write keeps that commit, and can be adopted', async () => {
    const home = new Home();
    await home.step((w) => w.replace(TABLE, numbers(0), numbers(1)));
    const theirs = `${JSON.stringify({ remove: { path: home.actions('add')[0].path, dataChange: true } })}\n`;
    const racing = (w) =>
      w.batch(async () => {
        await w.upsert(TABLE, numbers(2), ['n']);
        writeFileSync(entry(home, 1), theirs);
      });
    await expect(home.step(racing)).rejects.toThrow('has a commit by another program, as version 1');
    expect([readFileSync(entry(home, 1), 'utf8'), await home.step((w) => w.isAt(TABLE, '0'))]).toEqual([theirs, false]);
    await home.step((w) => w.adopt(TABLE).then(() => w.upsert(TABLE, numbers(2), ['n'])));
    expect(await home.numbers()).toEqual([1, 2]);
  });

  test.each(['a b', '..', 'x.y', 'per%2fcent', 'a:b*', 'é'.repeat(200)])('may be named %s', async (name) => {
    const home = new Home();
    await home.step((w) => w.replace({ ...TABLE, schema: 's?', name }, numbers(1)));
    expect(await home.rows('SHOW TABLES')).toEqual([[`s?.${name}`]]);
    expect(await home.rows(`SELECT n FROM "s?"."${name}"`)).toEqual([[1]]);
    expect(globSync(`${home.home}/tables/*/*/_delta_log`)).toHaveLength(1);
  });
});

describe('a query', () => {
  async function twoTables() {
    const home = new Home();
    await home.step(async (w) => {
      for (const n of [1, 2]) await w.replace(TABLE, numbers(n));
      for (const n of [3, 4]) await w.replace({ ...TABLE, schema: 's' }, numbers(n));
    });
    return home;
  }

  test.each([
    ['SELECT t.n FROM T FOR VERSION AS OF 0', [[1]]],
    ['SELECT old.n, t.n AS now FROM main.t version as of 0 AS old, t', [[1, 2]]],
    ['SELECT n FROM "s" . "t" AT (VERSION => 0)', [[3]]],
    ["SELECT 't VERSION AS OF 9' AS text, n FROM s.t -- t VERSION AS OF 9", [['t VERSION AS OF 9', 4]]],
    ["SELECT n FROM query_table('s.t')", [[4]]],
    ['SELECT table_schema FROM information_schema.tables ORDER BY 1', [['main'], ['s']]],
    ['SELECT column_name FROM (DESCRIBE s.t)', [['n'], ['run_id']]],
  ])('%s', async (query, rows) => {
    expect(await (await twoTables()).rows(query)).toEqual(rows);
  });

  test('fails if a folder of tables cannot be read, and does not list fewer', async () => {
    const home = await twoTables();
    symlinkSync('loop', home.path('home/tables/loop'));
    await expect(home.rows('SHOW ALL TABLES')).rejects.toThrow('ELOOP');
  });

  test('is stopped only by the damage of a table that it reads, and names the tables when it finds none', async () => {
    const home = await twoTables();
    for (const file of home.dataFiles()) rmSync(`${home.table}/${file}`);
    expect(await home.rows('SELECT n FROM s.t')).toEqual([[4]]);
    await expect(home.rows('FROM t')).rejects.toThrow('The table t lacks its file');
    await expect(home.rows('FROM nope')).rejects.toThrow(/nope does not exist.*\n.* has s\.t, t\./);
  });
});

describe('rows in staged files', () => {
  /** Stages the numbers 0 to 2. The query gives others, so that the table shows which of the two was used. */
  async function staged(home, table, rest) {
    const keys = ['work/staged.parquet'];
    await home.step((w) => w.export(numbers(0, 3), { ...table, folder: 'work/' }));
    renameSync(home.path('home/work/rows.parquet'), home.path(`home/${keys[0]}`));
    return inFiles(numbers(10, 13), { keys, columns: table.columns, rest });
  }

  test('become files of the table, beside the rest, and replace the stored rows of their keys', async () => {
    const home = new Home();
    await home.step((w) => w.replace(TABLE, numbers(2, 5)));
    const rows = await staged(home, TABLE, numbers(4, 6));
    expect(await home.step((w) => w.upsert(TABLE, rows, ['n']))).toBe(5);
    expect(await home.numbers()).toEqual(range(6));
    expect(statSync(home.path('home/work/staged.parquet')).nlink).toBe(2);
  });

  test('are copied into a table that has other columns', async () => {
    const home = new Home();
    const rows = await staged(home, TABLE);
    await home.step((w) => w.replace({ ...TABLE, columns: TABLE.columns.toReversed() }, rows));
    expect(await home.numbers()).toEqual([10, 11, 12]);
  });
});
