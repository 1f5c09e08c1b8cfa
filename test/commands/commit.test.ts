import { globSync, rmSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import * as z from 'zod';
import { mismo } from '../../functions/mismo/job.ts';
import { commit } from '../../layers/core/commit/commit.ts';
import { Engine } from '../../layers/duckdb/engine.ts';
import { loadsOfTables } from '../../layers/intake/steps/snapshots.ts';
import { columns, sql } from '../../layers/sql/index.ts';
import { Drill } from '../support/drill.ts';
import { dyingFrom, failing, intercepting } from '../support/faults.ts';
import { event, range } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { scenarioOf, scenarios } from '../support/scenarios.ts';

/** A job that appends one row to `first` and then one to `second`, each with the given columns. */
function appending(types, second = sql`SELECT 1 AS n, 'x' AS added`) {
  const tables = ['first', 'second'].map((name) => ({ name, columns: columns({ ...types, run_id: 'text' }) }));
  const write = commit('write', async (run, { writer }) => {
    run.loads.push(...loadsOfTables(run, []));
    await writer.append(tables[0], sql`SELECT 1 AS n, 'x' AS added`, 1);
    await writer.append(tables[1], second, 1);
  });
  const job = { name: 'appends', scope: () => 'appends', tables: () => tables, steps: [write] };
  return { ...job, options: z.object({}), settings: async () => ({}) };
}

const NARROW = { n: 'int' };
const WIDE = { ...NARROW, added: 'text' };
const COUNTS = 'SELECT (SELECT count(*) FROM first), (SELECT count(*) FROM second)';

describe('columns', () => {
  test('one that is added is null in the older rows, goes with a rollback, and stays if the job drops it', async () => {
    const box = new Sandbox();
    await box.run(appending(NARROW), []);
    expect((await box.run(appending(WIDE), [], { dryRun: true })).schemaChanges).toMatchObject(
      Array(2).fill({ created: false, columns: [{ name: 'added', before: null, after: 'string' }] }),
    );
    const widened = await box.run(appending(WIDE), []);
    expect(await box.rows('SELECT n, added FROM second ORDER BY run_id')).toEqual([
      [1, null],
      [1, 'x'],
    ]);

    await box.rollBack(appending(WIDE), widened);
    expect(await box.query('SELECT * EXCLUDE (run_id) FROM second')).toEqual([{ n: 1 }]);
    await box.run(appending(WIDE), []);
    await box.run(appending(NARROW), []);
    expect(await box.rows('SELECT added FROM second ORDER BY run_id')).toEqual([[null], ['x'], [null]]);
  });

  test('a run that was half committed before the column came is finished with it, and adds no row twice', async () => {
    const box = new Sandbox();
    await box.run(appending(NARROW), [], { wrap: failing(/append second/) });
    expect(await box.run(appending(WIDE), [])).toMatchObject({ status: 'succeeded', earlier: { status: 'succeeded' } });
    expect(await box.rows(COUNTS)).toEqual([[2, 2]]);
  });

  test.each([true, false])('another type is refused before anything is written (dry: %s)', async (dryRun) => {
    const box = new Sandbox();
    await box.run(appending(NARROW), []);
    expect((await box.run(appending({ n: 'date' }), [], { dryRun })).error).toContain('first.n is stored as int');
    expect(await box.run(appending(NARROW), [])).toMatchObject({ status: 'succeeded', earlier: undefined });
    expect(await box.rows(COUNTS)).toEqual([[2, 2]]);
  });
});

describe('a commit that can never succeed', () => {
  test.each([
    ['a binder error', sql`SELECT missing AS n`, 'cannot be run'],
    ['a value that does not convert', sql`SELECT 'x' AS n`, 'cannot be run'],
    ['too little memory', sql`SELECT len(list(range)) AS n FROM range(1000000000)`, 'ran out of memory'],
  ])('is undone at once: %s', async (_, query, message) => {
    const box = new Sandbox();
    await box.run(appending(NARROW), []);
    const engine = new Engine({ spillFolder: box.path('spill'), memoryMib: 64 });
    onTestFinished(() => engine.close());
    const wrap = intercepting((name, [table], proceed) =>
      name === 'warehouse.append' && table.name === 'second' && message.includes('memory')
        ? engine.run(query)
        : proceed(),
    );
    expect((await box.run(appending(NARROW, query), [], { wrap })).error).toMatch(
      new RegExp(`${message}.*as they were before`),
    );
    expect([await box.rows(COUNTS), box.files('home/open')]).toEqual([[[1, 1]], {}]);
    expect(await box.run(appending(NARROW), [])).toMatchObject({ status: 'succeeded', earlier: undefined });
  });

  test('is undone after it has killed three processes, and the fourth goes on to its own input', async () => {
    const box = new Sandbox();
    for (const _ of range(3))
      await expect(
        box.run(mismo, box.write('a.dat', event('A')), { wrap: dyingFrom(/append xml_out/) }),
      ).rejects.toThrow('died');
    const { status, stdout } = await box.cli('mismo', box.write('b.dat', event('B')), '--json');
    expect([status, JSON.parse(stdout).warnings]).toEqual([
      0,
      [expect.stringMatching(/could not be finished.*begun 3 times/)],
    ]);
    expect(await box.rows('SELECT event_id FROM event_meta')).toEqual([['B']]);
    expect(await box.run(mismo, box.path('a.dat'))).toMatchObject({ accepted: 1 });
  });

  test('says so if events had gone out before it', async () => {
    const drill = new Drill(scenarioOf('sbdl'));
    const { failure } = await drill.load(1, {
      wrap: failing(/warehouse.replace \w+contracts\b/, new Error('Binder Error: no')),
    });
    expect([failure.message, await drill.leftovers()]).toEqual([expect.stringContaining('had published stays'), []]);
  });
});

describe.each(scenarios)('$job', (scenario) => {
  const COUNTED = /^(event_meta|orders|policies__events|sbdl_files_contracts|aml_customer_transactions|moves)$/;
  const losingRow = intercepting((name, args, proceed) => {
    const [table, rows, ...rest] = args;
    if (!/warehouse.(append|replace|upsert)/.test(name) || !COUNTED.test(table.name)) return proceed();
    return proceed([table, sql`SELECT * FROM (${rows}) OFFSET 1`, ...rest]);
  });

  test('a row that is lost in the commit of a first or a later load undoes it', async () => {
    const drill = new Drill(scenario);
    for (const load of [1, 2]) {
      const before = await drill.state();
      expect((await drill.load(load, { wrap: losingRow })).failure?.message).toMatch(/got \d+ rows? instead of/);
      expect(await drill.state()).toEqual(before);
      await drill.load(load);
    }
  });

  test('a staged file that is lost before the commit is missed', async () => {
    const drill = new Drill(scenario);
    await drill.load(1, { wrap: failing(/warehouse.(append|replace)/) });
    rmSync(globSync(drill.path('home/work/*/*/staged/*/*.parquet')).sort()[0]);
    expect(await drill.load(1)).toMatchObject({
      status: 'succeeded',
      earlier: { status: 'failed', failure: { message: expect.stringContaining('is gone') } },
    });
  });
});
