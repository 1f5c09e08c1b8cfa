import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Drill } from '../support/drill.ts';
import { intercepting } from '../support/faults.ts';
import { BANK, event } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { policyEvents } from '../support/scd2.ts';
import { scenarioOf, scenarios } from '../support/scenarios.ts';
import { until } from '../support/until.ts';

const json = async (box, ...args) => JSON.parse((await box.cli(...args)).stdout);
const figures = ({ runId, dryRun, schemaChanges, rowChanges, reasons, firstRejects, ...rest }) => rest;
/** Turns are numbered, so taking one renames a file. */
const keys = (drill) => Object.keys(drill.files('home')).filter((key) => !key.startsWith('turns/'));

test.each(scenarios)('a dry run of $job reports what the run then does, and keeps nothing', async (scenario) => {
  const drill = new Drill(scenario);
  drill.lay(1);
  const first = await json(drill, ...drill.command, '--dry-run');
  expect([existsSync(drill.home), existsSync(drill.path('out'))]).toEqual([false, false]);
  expect(figures(first)).toEqual(figures(await json(drill, ...drill.command)));
  for (const { table, created, columns } of first.schemaChanges) {
    const stored = await drill.query(`DESCRIBE ${table}`);
    expect([created, columns.map(({ name }) => name)]).toEqual([true, stored.map((column) => column.column_name)]);
  }
  expect(first.schemaChanges).not.toEqual([]);

  drill.lay(2);
  await drill.collect();
  const before = [await drill.state(), keys(drill)];
  const second = await json(drill, ...drill.command, '--dry-run', '--rejects', 'dry.json');
  expect([await drill.state(), keys(drill), await drill.collect()]).toEqual([...before, []]);
  const real = await json(drill, ...drill.command);
  expect([second.dryRun, figures(second)]).toEqual([true, figures(real)]);
  const sizeOf = ({ tables }, table) => tables[table]?.length ?? 0;
  const after = await drill.state();
  expect(second.rowChanges.map(({ table, inserted, deleted }) => [table, inserted - deleted])).toEqual(
    second.rowChanges.map(({ table }) => [table, sizeOf(after, table) - sizeOf(before[0], table)]),
  );
  expect(second.rowChanges.some(({ inserted }) => inserted > 0)).toBe(true);
  const rejects = await drill.rejects(real);
  expect([second.firstRejects, JSON.parse(drill.files('.')['dry.json'])]).toEqual([rejects, rejects]);
  expect(await json(drill, ...drill.command, '--dry-run')).toMatchObject({ status: 'skipped' });
});

test.each([
  ['scd2', { table: 'policies', inserted: 2, updated: 2, deleted: 0 }],
  ['curate', { table: 'silver_api.orders', inserted: 1, updated: 1, deleted: 0 }],
  ['regulatory', { table: 'branch_summary_report', inserted: 1, updated: 0, deleted: 1 }],
  ['pipeline', { table: 'stock', inserted: 2, updated: 1, deleted: 0 }],
])('a dry run of %s counts the rows that would change', async (job, change) => {
  const drill = new Drill(scenarioOf(job));
  await drill.load(1);
  drill.lay(2);
  expect((await json(drill, ...drill.command, '--dry-run')).rowChanges).toContainEqual(change);
});

test('a dry run names the columns that would be added and widened, and shows the rejects', async () => {
  const drill = new Drill(scenarioOf('curate'));
  drill.lay(1);
  await drill.cli(...drill.command);
  drill.lay(2);
  const { status, stdout } = await drill.cli(...drill.command.slice(0, -1), '--dry-run');
  expect(status).toBe(0);
  expect(stdout).toMatch(
    /^Dry run: nothing was kept or published\. curate would succeed: 4 read, 3 accepted, 1 rejected/,
  );
  expect(stdout).toContain('adds     silver_api.orders.rush boolean');
  expect(stdout).toContain('changes  silver_api.orders.amount from bigint to double');
  expect(stdout).toMatch(/2\.json +4 +Not a JSON object +"no object"/);
});

test('a dry run warns of a tie with a stored event', async () => {
  const drill = new Drill(scenarioOf('scd2'));
  await drill.load(1);
  drill.write('in/legacy.csv', policyEvents([['A', 77, 1]]));
  expect((await json(drill, ...drill.command, '--dry-run')).warnings).toEqual([expect.stringContaining('1 tie')]);
});

test('a dry run of a run that would fail exits 1, with the rows to blame', async () => {
  const box = new Sandbox();
  box.writeAll('bank', { ...BANK, 'BRANCH.csv': 'BRANCH_ID,BRANCH_NAME\n,x\n' });
  const { status, stdout, stderr } = await box.cli('regulatory', 'bank', '--dry-run');
  expect([status, stdout, stderr]).toEqual([
    1,
    expect.stringMatching(/would fail.*BRANCH\.csv +2/s),
    expect.stringContaining('BRANCH.BRANCH_ID'),
  ]);
});

test('a dry run neither finishes nor drops an interrupted run, and says so', async () => {
  const drill = new Drill(scenarioOf('mismo'));
  const wrap = intercepting((name, _, proceed) =>
    name === 'output.putAll' ? Promise.reject(new Error('Away.')) : proceed(),
  );
  const interrupted = await drill.load(1, { wrap });
  drill.write('more.dat', event('E9'));
  expect(await json(drill, 'mismo', 'more.dat', '--dry-run', '--json')).toMatchObject({
    accepted: 1,
    warnings: [expect.stringContaining(`first finish run ${interrupted.runId}`)],
  });
  expect(await drill.collect()).toEqual([]);
  expect(await drill.load(1)).toMatchObject({ earlier: { runId: interrupted.runId, status: 'succeeded' } });
});

test('what a killed dry run leaves is cleared away by the next run', async () => {
  const drill = new Drill(scenarioOf('mismo'));
  await drill.load(1);
  drill.write('many.dat', Array.from({ length: 20_000 }, (_, n) => event(n)).join(''));
  const { child, done } = drill.start('mismo', 'many.dat', '--dry-run');
  await until('the dry run to begin', () => existsSync(drill.path('home/dry-runs/runs')), 60, 2);
  child.kill('SIGKILL');
  await done;
  expect(await drill.leftovers()).not.toEqual([]);
  await drill.load(2);
  expect([await drill.leftovers(), drill.files('home/dry-runs')]).toEqual([[], {}]);
});
