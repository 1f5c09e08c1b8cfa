import { randomBytes } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { partOf } from '../../layers/core/ports/warehouse.ts';
import { findRecord, newRunId, RECORD_VERSION, recordKey, saveRecord } from '../../layers/core/records/run-record.ts';
import { TableWriter } from '../../layers/core/tables/table-writer.ts';
import { Engine } from '../../layers/duckdb/engine.ts';
import { readParquet, writeParquet } from '../../layers/duckdb/files.ts';
import { cast, columns, name as identifier, join, sql } from '../../layers/sql/index.ts';
import { Sandbox } from '../support/sandbox.ts';

const unique = (prefix) => `${prefix}_${randomBytes(4).toString('hex')}`;
const values = (...numbers) =>
  sql`SELECT * FROM (VALUES ${join(numbers.map((n) => sql`(${cast(n, 'int')})`))}) AS t(n)`;

/** What every warehouse must do. `connect` gives its `store`, and `open(session)`. */
export function warehouseContract(connect) {
  async function setUp(types) {
    const { store, open } = await connect();
    const table = { name: unique('t'), columns: columns(types) };
    const firstRun = unique('run');
    const inStep = async (use, runId = firstRun, step = unique('step')) => {
      const warehouse = open({ job: 'contract', runId, step });
      return use(warehouse, runId).finally(() => warehouse.close());
    };
    await inStep((warehouse) => warehouse.ensure(table));
    const numbers = async () => {
      const rows = await inStep((w) => w.select(sql`SELECT n FROM ${w.table(table)} ORDER BY n NULLS LAST`));
      return rows.map(({ n }) => (n === null ? null : Number(n)));
    };
    return { store, table, inStep, numbers, version: () => inStep((w) => w.version(table)) };
  }

  test('a new table is empty, and ensuring it again keeps its rows', async () => {
    const { table, inStep, numbers } = await setUp({ n: 'int' });
    expect(await numbers()).toEqual([]);
    await inStep((w) => w.replace(table, values(1)));
    await inStep((w) => w.ensure(table));
    expect(await numbers()).toEqual([1]);
  });

  test('a run appends its rows once, however often it tries', async () => {
    const { table, inStep, numbers } = await setUp({ n: 'int', run_id: 'text' });
    const append = (w, id) => new TableWriter(w, { id, tables: [table] }).append(table, values(1, 1, 2), 3);
    expect([await inStep(append), await inStep(append)]).toEqual([3, 3]);
    expect(await inStep((w) => w.append(table, values(3)), unique('run'))).toBe(1);
    expect(await numbers()).toEqual([1, 1, 2, 3]);
  });

  test('an append after a number of rows is made once, and an earlier version can still be read', async () => {
    const { table, inStep, numbers, version } = await setUp({ n: 'int' });
    await inStep((w) => w.appendAfter(table, values(1), 0));
    const first = await version();
    for (const _ of [1, 2]) await inStep((w) => w.appendAfter(table, values(2, 2), 1));
    expect(await numbers()).toEqual([1, 2, 2]);
    const earlier = await inStep(async (w) => w.select((await w.rowsAt(table, first)).rows));
    expect(earlier.map(({ n }) => Number(n))).toEqual([1]);
  });

  test('a rewrite makes versions that need no earlier file', async () => {
    const { store, table, inStep, numbers, version } = await setUp({ n: 'int' });
    await inStep((w) => w.replace(table, values(1, 2)));
    const first = await version();
    await inStep((w) => w.appendAfter(table, values(3), 2));
    const withoutOne = (rows) => sql`SELECT n FROM (${rows}) AS stored WHERE n <> 1`;
    const written = await inStep(async (w) =>
      w.rewrite(table, [(await w.rowsAt(table, first)).rows, sql`SELECT n FROM ${w.table(table)}`].map(withoutOne)),
    );
    const beyond = () => inStep((w) => w.filesBeyond(table, written));
    expect((await beyond()).length).toBeGreaterThan(2);
    await store.remove(await beyond());

    const behind = await inStep(async (w) => w.select((await w.rowsAt(table, written[0])).rows));
    expect([await beyond(), await numbers(), behind, await version()]).toEqual([[], [2, 3], [{ n: '2' }], written[1]]);
    expect(await inStep((w) => w.rowsAt(table, first))).toBeUndefined();
  });

  test('a second append of one commit is added too, also if the commit died between the two', async () => {
    const { table, inStep, numbers } = await setUp({ n: 'int', run_id: 'text' });
    const commit = (...appends) =>
      inStep((w, id) => {
        const writer = new TableWriter(w, { id, tables: [table] });
        return Promise.all(appends.map((rows) => writer.append(table, values(...rows), rows.length)));
      });
    await commit([1, 2]);
    for (const _ of [1, 2]) expect(await commit([1, 2], [3, 4])).toEqual([2, 2]);
    expect(await numbers()).toEqual([1, 2, 3, 4]);
  });

  test('chunks that run in parallel can each read a table, whichever of them ends first', async () => {
    const { table, inStep } = await setUp({ n: 'int' });
    await inStep((w) => w.replace(table, values(7)));
    const read = (w) => w.select(sql`SELECT n FROM ${w.table(table)}`);
    const quick = inStep(read);
    const slow = inStep(async (w) => [await read(w), await quick, await read(w)]);
    expect(await slow).toEqual(Array(3).fill([{ n: '7' }]));
  });

  test.each([[[]], [[1]]])(
    'an upsert with a null key adds no row for it, and fails its count (stored: %j)',
    async (stored) => {
      const { table, inStep, numbers } = await setUp({ n: 'int' });
      if (stored.length > 0) await inStep((w) => w.replace(table, values(...stored)));
      const upsert = (w, id) =>
        new TableWriter(w, { id, tables: [table] }).upsert(table, { rows: values(2, null), key: ['n'] }, 2);
      await expect(inStep(upsert)).rejects.toThrow('got 1 row instead of 2');
      expect(await numbers()).toEqual([...stored, 2]);
    },
  );

  test("a run's record is held against the records' own version, and not the store's format", async () => {
    const { store } = await setUp({ n: 'int' });
    const record = {
      job: 'contract',
      runId: newRunId(new Date()),
      formatVersion: RECORD_VERSION,
      output: '',
      inputs: [],
      request: {},
    };
    await saveRecord(store, record);
    expect(await findRecord(store, record)).toMatchObject(record);
    await saveRecord(store, { ...record, formatVersion: RECORD_VERSION + 1 });
    await expect(findRecord(store, record)).rejects.toThrow(`reads up to ${RECORD_VERSION}.`);
    await store.remove([recordKey(record)]);
  });

  test('replace leaves only the new rows, with duplicates and nulls on both sides', async () => {
    const { table, inStep, numbers } = await setUp({ n: 'int' });
    expect(await inStep((w) => w.replace(table, values(1, 1, null, 2, 2)))).toBe(5);
    expect(await inStep((w) => w.replace(table, values(2, 2, null, 3)))).toBe(4);
    expect(await numbers()).toEqual([2, 2, 3, null]);
  });

  test('restore brings back any earlier version, and the empty table', async () => {
    const { table, inStep, numbers, version } = await setUp({ n: 'int', run_id: 'text' });
    await inStep((w) => w.append(table, values(1)));
    const first = await version();
    await inStep((w) => w.append(table, values(2)), unique('run'));
    const second = await version();
    for (const [wanted, expected] of [
      [first, [1]],
      [second, [1, 2]],
      [null, []],
    ]) {
      await inStep((w) => w.restore(table, wanted));
      expect(await numbers()).toEqual(expected);
    }
  });

  test('an upsert replaces all rows of its keys, may read the table, and can be taken back', async () => {
    const { table, inStep, numbers, version } = await setUp({ k: 'text', j: 'int', n: 'int' });
    const rows = (...triples) =>
      sql`SELECT * FROM (VALUES ${join(triples.map((row) => sql`(${join(row)})`))}) AS t(k, j, n)`;
    await inStep((w) => w.replace(table, rows(['a', 1, 1], ['a', 1, 2], ['a', 2, 3])));
    const first = await version();
    for (const _ of [1, 2])
      await inStep((w) => w.upsert(table, rows(['a', 1, 4], ['b', 1, 5], ['b', 1, 6]), ['k', 'j']));
    await inStep((w) => w.upsert(table, sql`SELECT k, j, n * 10 AS n FROM ${w.table(table)} WHERE j = 2`, ['k', 'j']));
    expect(await numbers()).toEqual([4, 5, 6, 30]);
    await inStep((w) => w.restore(table, first));
    expect(await numbers()).toEqual([1, 2, 3]);
  });

  test.each(['k', 'rowid'])('the rows of some keys are found, and parts keep a key together (%s)', async (k) => {
    const { table, inStep } = await setUp({ [k]: 'int', n: 'int' });
    const keyed = (rows) => sql`SELECT n % 10 AS ${identifier(k)}, n FROM (${rows}) AS given`;
    await inStep((w) => w.replace(table, keyed(values(1, 11, 2)), keyed(values(21, 3))));
    const numbersOf = async (w, rows) =>
      (await w.select(sql`SELECT n FROM (${rows}) AS found ORDER BY n`)).map(({ n }) => Number(n));
    await inStep(async (w) => {
      expect(await numbersOf(w, await w.rowsOfKeys(table, [k], keyed(values(1, 1, 3, 4))))).toEqual([1, 3, 11, 21]);
      expect(await numbersOf(w, await w.rowsOfKeys(table, [k], keyed(values(4))))).toEqual([]);
      const reused = await w.materialized(keyed(values(2, 1)), [{ name: 'n', type: 'int' }]);
      expect([await numbersOf(w, reused), await numbersOf(w, reused)]).toEqual([
        [1, 2],
        [1, 2],
      ]);
      expect(await numbersOf(w, ...(await w.partsByKey(table, [k])))).toEqual([1, 2, 3, 11, 21]);
    });
  });

  test('a table tells its size after each kind of write, or says that it is an estimate', async () => {
    const { table, inStep } = await setUp({ n: 'int' });
    const size = () => inStep((w) => w.size(table));
    expect((await size()).rows).toBe(0);
    await inStep((w) => w.replace(table, values(1, 2, 3)));
    expect([(await size()).rows, Boolean((await size()).isEstimate)]).toEqual([3, false]);
    await inStep((w) => w.upsert(table, values(3, 4), ['n']));
    expect((await size()).rows).toBe(4);
    await inStep((w) => w.replace(table, values(5, 6)));
    const { rows, isEstimate } = await size();
    expect(rows === 2 || isEstimate).toBe(true);
  });

  test('a removal takes out the rows that meet its condition, once, and can be taken back', async () => {
    const { table, inStep, numbers, version } = await setUp({ n: 'int' });
    await inStep((w) => w.replace(table, values(1, 2, 2, 3)));
    const first = await version();
    for (const _ of [1, 2])
      await inStep((w) => w.remove(table, sql`n IN (SELECT n FROM (${values(2, 3, 9)}) AS listed)`));
    await inStep((w) => w.upsert(table, values(3), ['n']));
    expect(await numbers()).toEqual([1, 3]);
    await inStep((w) => w.restore(table, first));
    expect(await numbers()).toEqual([1, 2, 2, 3]);
  });

  test('an upsert can leave a key without rows, and that can be taken back', async () => {
    const { table, inStep, numbers, version } = await setUp({ n: 'int' });
    await inStep((w) => w.replace(table, values(1, 2, 3)));
    const first = await version();
    await inStep((w) => w.upsert(table, values(4), ['n'], values(2, 2, 4)));
    expect(await numbers()).toEqual([1, 3, 4]);
    await inStep((w) => w.restore(table, first));
    expect(await numbers()).toEqual([1, 2, 3]);
  });

  test('replace can change the columns, nested ones included, and restore changes them back', async () => {
    const { table, inStep, numbers, version } = await setUp({ n: 'bigint' });
    await inStep((w) => w.replace(table, values(1)));
    const first = await version();
    const nested = {
      kind: 'array',
      element: { kind: 'struct', fields: columns({ from: 'timestamp', sum: 'decimal(9,2)' }) },
    };
    const wider = { ...table, columns: columns({ n: 'double', nested }) };
    await inStep((w) => w.replace(wider, sql`SELECT n + ${0.5} AS n, NULL AS nested FROM ${w.table(table)}`));
    expect([await numbers(), await inStep((w) => w.columnsOf(table))]).toEqual([[1.5], wider.columns]);
    await inStep((w) => w.restore(wider, first));
    expect([await numbers(), await inStep((w) => w.columnsOf(table))]).toEqual([[1], table.columns]);
  });

  test('a table of 330 columns is replaced, upserted and restored', async () => {
    const more = Object.fromEntries(Array.from({ length: 329 }, (_, n) => [`c${n}`, 'int']));
    const { table, inStep, numbers, version } = await setUp({ n: 'int', ...more });
    const wide = (rows) =>
      sql`SELECT n, ${join(Object.keys(more).map((c) => sql`n AS ${identifier(c)}`))} FROM (${rows}) AS given`;
    await inStep((w) => w.replace(table, wide(values(1, 2, 3))));
    const first = await version();
    for (const _ of [1, 2])
      await inStep((w) => w.upsert(table, wide(values(2, 2, 4)), ['n'], values(1, 2, 4)), 'run_a', 'one');
    expect(await numbers()).toEqual([2, 2, 3, 4]);
    await inStep((w) => w.restore(table, first));
    expect(await numbers()).toEqual([1, 2, 3]);
  });

  test.each([undefined, sql`n % 2`])('an export keeps an empty list apart from null (%#)', async (part) => {
    const list = { kind: 'array', element: 'int' };
    const { store, table, inStep } = await setUp({ n: 'int', list });
    const rows = sql`SELECT n, CASE n WHEN 1 THEN ARRAY[7] WHEN 2 THEN ${cast(sql`ARRAY[]`, list)} END AS list
      FROM (${values(1, 2, 3)}) AS given`;
    const keys = await inStep((w) =>
      w.export(rows, { ...table, folder: `${table.name}/out/` }, part).finally(() => w.dropStaged()),
    );
    if (part) expect([...new Set(keys.map(partOf))].sort()).toEqual([0, 1]);
    const box = new Sandbox();
    const engine = new Engine({ spillFolder: box.path('spill'), memoryMib: 256 });
    onTestFinished(() => engine.close());
    const paths = await Promise.all(keys.map((key, n) => store.localPath(key, box.path(`${n}.parquet`))));
    const found = await engine.rows(sql`SELECT CAST(list AS varchar) AS list FROM ${readParquet(paths)} ORDER BY n`);
    expect(found.map(({ list }) => list)).toEqual(['[7]', '[]', null]);
  });

  test('a table that its data made is blank once that is undone: it can be read, but counts as missing', async () => {
    const { table, inStep, numbers, version } = await setUp({ n: 'int' });
    const dependent = { ...table, columns: [] };
    await inStep((w) => w.replace(table, values(1)));
    const first = await version();
    for (const _ of [1, 2]) await inStep((w) => w.restore(dependent, null));
    await inStep((w) => w.maintain(dependent));
    expect([await numbers(), await version(), await inStep((w) => w.columnsOf(table))]).toEqual([[], null, undefined]);

    await inStep((w) => w.replace(table, values(2)), unique('run'));
    expect([await numbers(), await inStep((w) => w.columnsOf(table))]).toEqual([[2], table.columns]);
    await inStep((w) => w.restore(dependent, first), unique('run'));
    expect(await numbers()).toEqual([1]);
  });

  test('a table is at a version until it is written again, whatever maintenance does', async () => {
    const { table, inStep, version } = await setUp({ n: 'int' });
    const areAt = (...versions) => inStep((w) => Promise.all(versions.map((each) => w.isAt(table, each))));
    expect(await areAt(await version(), '99')).toEqual([true, false]);
    await inStep((w) => w.replace(table, values(1)));
    const first = await version();
    await inStep((w) => w.replace(table, values(2)));
    const second = await version();
    await inStep((w) => w.maintain(table));
    expect(await areAt(null, first, second)).toEqual([false, false, true]);
  });

  test('maintenance changes no row and keeps recent versions', async () => {
    const { table, inStep, numbers, version } = await setUp({ n: 'int' });
    await inStep((w) => w.replace(table, values(1)));
    const first = await version();
    await inStep((w) => w.replace(table, values(2)));
    await inStep((w) => w.maintain(table));
    expect(await numbers()).toEqual([2]);
    await inStep((w) => w.restore(table, first));
    expect(await numbers()).toEqual([1]);
  });

  test('every type survives staging, a table and an export', async () => {
    const row = {
      from: ['text', 'it\'s "é" \\ `x` ; -- \n𝄞'],
      flag: ['boolean', 'true'],
      small: ['int', '-2147483648'],
      big: ['bigint', '9223372036854775807'],
      ratio: ['double', '0.30000000000000004'],
      money: ['decimal(15,2)', '9999999999999.99'],
      date: ['date', '1899-12-31'],
      time: ['timestamp', '2026-01-31 08:00:00.123456'],
    };
    const each = (pick) => Object.fromEntries(Object.entries(row).map(([name, pair]) => [name, pick(pair)]));
    const { store, table, inStep } = await setUp(each(([type]) => type));
    const box = new Sandbox();
    const engine = new Engine({ spillFolder: box.path('spill'), memoryMib: 256 });
    onTestFinished(() => engine.close());
    const staged = Object.entries(row).map(([name, [type, text]]) => {
      return sql`${cast(text, type === 'timestamp' ? 'text' : type)} AS ${identifier(name)}`;
    });
    await engine.run(writeParquet(sql`SELECT ${join(staged)}`, box.path('in.parquet')));
    await store.moveIn(`${table.name}/in/0.parquet`, box.path('in.parquet'));

    const keys = await inStep(async (w) => {
      await w.replace(table, sql`SELECT * FROM ${await w.staged({ ...table, folder: `${table.name}/in/` })} AS staged`);
      await w.dropStaged();
      return w.export(sql`SELECT * FROM ${w.table(table)}`, { ...table, folder: `${table.name}/out/` });
    });
    const paths = await Promise.all(keys.map((key, n) => store.localPath(key, box.path(`${n}.parquet`))));
    expect(await engine.rows(sql`FROM ${readParquet(paths)}`)).toEqual([each(([, text]) => text)]);
  });

  test('a folder with no files reads as no rows, and no rows export as none', async () => {
    const { store, table, inStep } = await setUp({ n: 'int' });
    const keys = await inStep(async (w) => {
      const empty = await w.staged({ ...table, folder: `${table.name}/nothing/` });
      expect(await w.select(sql`SELECT count(n) AS total FROM ${empty} AS staged`)).toEqual([{ total: '0' }]);
      return w
        .export(sql`SELECT * FROM ${empty} AS staged`, { ...table, folder: `${table.name}/out/` })
        .finally(() => w.dropStaged());
    });
    expect([keys, await store.list(`${table.name}/out/`)]).toEqual([[], []]);
  });

  test('a step that is run again may export another query as the same dataset', async () => {
    const { table, inStep } = await setUp({ n: 'int' });
    const dataset = { ...table, folder: `${table.name}/out/` };
    await inStep((w) => w.export(values(1), dataset));
    const rows = await inStep(async (w) => {
      const [key] = await w.export(values(2), dataset);
      const staged = await w.staged({ ...table, folder: key.replace(/[^/]+$/, '') });
      return w.select(sql`SELECT n FROM ${staged} AS exported`).finally(() => w.dropStaged());
    });
    expect(rows).toEqual([{ n: '2' }]);
  });

  test('an export in parts keeps the rows of each part together, without the part', async () => {
    const { table, inStep } = await setUp({ n: 'int' });
    const found = await inStep(async (w) => {
      const keys = await w.export(values(1, 2, 3, 5), { ...table, folder: `${table.name}/out/` }, sql`n % 3`);
      const folder = keys.find((key) => partOf(key) === 2).replace(/[^/]+$/, '');
      const rows = await w.select(sql`SELECT * FROM ${await w.staged({ ...table, folder })} AS part ORDER BY n`);
      await w.dropStaged();
      return [[...new Set(keys.map(partOf))].sort(), rows];
    });
    expect(found).toEqual([
      [0, 1, 2],
      [{ n: '2' }, { n: '5' }],
    ]);
  });

  test('select gives every row of a long result, with nulls and text as they are', async () => {
    const { inStep } = await setUp({ n: 'int' });
    const digits = values(...Array(50).keys());
    const text = "O'Brien\\";
    const rows = await inStep((w) =>
      w.select(sql`
        SELECT a.n * 50 + b.n AS n, CASE WHEN b.n = 1 THEN ${text} WHEN b.n = 2 THEN '' END AS label
        FROM (${digits}) AS a CROSS JOIN (${digits}) AS b ORDER BY 1`),
    );
    expect(rows.map(({ n }) => Number(n))).toEqual([...Array(2500).keys()]);
    expect(rows.slice(0, 3).map(({ label }) => label)).toEqual([null, text, '']);
  });

  test('a writer adds missing columns and keeps the others, and a restore takes the new ones away', async () => {
    const { table, inStep, version } = await setUp({ n: 'int', run_id: 'text' });
    const write = (use) => inStep((w, id) => use(new TableWriter(w, { id, tables: [table] })), unique('run'));
    const withColumns = (types) => ({ ...table, columns: [...table.columns, ...columns(types)] });
    await write((writer) => writer.append(table, values(1), 1));
    const first = await version();
    await write((writer) => writer.append(withColumns({ a: 'text' }), sql`SELECT 2 AS n, 'x' AS a`, 1));
    const rows = sql`SELECT 3 AS n, 'r' AS run_id, 4 AS b`;
    await write((writer) => writer.upsert(withColumns({ b: 'int' }), { rows, key: ['n'] }, 1));
    expect(await inStep((w) => w.select(sql`SELECT n, a, b FROM ${w.table(table)} ORDER BY n`))).toEqual([
      { n: '1', a: null, b: null },
      { n: '2', a: 'x', b: null },
      { n: '3', a: null, b: '4' },
    ]);
    await inStep((w) => w.restore(table, first));
    expect(await inStep((w) => w.columnsOf(table))).toEqual(table.columns);
  });

  test('a writer counts the rows that a replace or an upsert puts in, and not those that go', async () => {
    const { table, inStep } = await setUp({ n: 'int' });
    const write = (use) => inStep((w, id) => use(new TableWriter(w, { id, tables: [table] })));
    await write((writer) => writer.replace(table, [values(1, 2, 3)], 3));
    await expect(write((writer) => writer.replace(table, [values(1, 2)], 3))).rejects.toThrow(
      'got 2 rows instead of 3',
    );
    const upsert = { rows: values(2, 2), key: ['n'], replaced: values(1, 2) };
    await expect(write((writer) => writer.upsert(table, upsert, 3))).rejects.toThrow('got 2 rows instead of 3');
  });
}
