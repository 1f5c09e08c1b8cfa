import { rmSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { catalog } from '../../functions/catalog.ts';
import { daysToKeep } from '../../layers/adapters/aws/athena/retention.ts';
import { Drill } from '../support/drill.ts';
import { failing } from '../support/faults.ts';
import { event } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { publishScenario, scenarioOf, scenarios } from '../support/scenarios.ts';

const DAY_MS = 86_400_000;

function daysLater(days) {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + days * DAY_MS, shouldAdvanceTime: true });
  onTestFinished(() => vi.useRealTimers());
}

test('every job has a scenario', () => {
  expect([...scenarios, publishScenario].map(({ job }) => job).sort()).toEqual(catalog.map(({ name }) => name));
});

test.each(scenarios)(
  '$job: runs are taken back newest first, down to nothing, and load again as before',
  async (scenario) => {
    const drill = new Drill(scenario);
    const first = await drill.load(1);
    const afterFirst = await drill.state();
    const second = await drill.load(2);
    const afterSecond = await drill.state();

    expect((await drill.rollBack(first)).failure.message).toContain(`in this order: ${second.runId}.`);
    expect(await drill.state()).toEqual(afterSecond);
    expect(await drill.rollBack(second)).toMatchObject({ status: 'succeeded', undoes: second.runId });
    expect(await drill.state()).toEqual(afterFirst);
    const again = await drill.load(1);
    // sbdl's consumers still have the second load, so it sends them the way back.
    expect(again.status).toBe(second.sent ? 'succeeded' : 'skipped');
    if (second.sent) await drill.rollBack(again);
    await drill.rollBack(first);
    expect(await drill.state()).toEqual({ tables: {}, ledger: [] });

    await drill.load(1);
    expect(await drill.load(2)).toMatchObject({ read: second.read, accepted: second.accepted, sent: second.sent });
    expect(await drill.state()).toEqual(afterSecond);
  },
);

test('a rollback is made once, and can be taken back until a later run builds on it', async () => {
  const drill = new Drill(scenarioOf('scd2'));
  const first = await drill.load(1);
  const second = await drill.load(2);
  const afterSecond = await drill.state();
  const undo = await drill.rollBack(second);
  expect(await drill.rollBack(second)).toMatchObject({
    status: 'skipped',
    warnings: [expect.stringContaining(`already rolled back by ${undo.runId}`)],
  });

  await drill.rollBack(undo);
  expect(await drill.state()).toEqual(afterSecond);
  expect((await drill.rollBack(first)).failure.message).toContain(`in this order: ${second.runId}.`);
  const again = await drill.rollBack(second);
  const third = await drill.load(2);
  expect((await drill.rollBack(again)).failure.message).toContain(`in this order: ${third.runId}.`);
  await drill.rollBack(third);
  const ofFirst = await drill.rollBack(first);
  expect((await drill.rollBack(again)).failure.message).toContain(`in this order: ${ofFirst.runId}.`);
});

test('a later run on other tables of the scope is no obstacle, and keeps its tables and its ledger', async () => {
  const drill = new Drill(scenarioOf('curate'));
  const other = {
    flatten_instructions: [{ destination_tablename: 'other', flatten_command: 'select id, at from json' }],
  };
  const first = await drill.load(1);
  await drill.load(1, other);
  expect(await drill.rollBack(first)).toMatchObject({ status: 'succeeded' });
  expect(
    await drill.rows('SELECT (SELECT count(*) FROM silver_api.orders), (SELECT count(*) FROM silver_api.other)'),
  ).toEqual([[0, 2]]);
  expect(await drill.load(1, other)).toMatchObject({ status: 'skipped' });
});

test('the types of a first load that was rolled back do not bind the next', async () => {
  const scenario = scenarioOf('curate');
  const drill = new Drill(scenario);
  await drill.rollBack(await drill.load(2));
  await drill.load(1);
  expect(await drill.rows('SELECT column_name, column_type FROM (DESCRIBE silver_api.orders)')).toEqual([
    ['amount', 'BIGINT'],
    ['at', 'TIMESTAMP'],
    ['id', 'BIGINT'],
    ['lines', 'VARCHAR[]'],
  ]);
});

test.each([
  ['mismo', /output\.put/, []],
  ['mismo', /put ledger/, []],
  ['sbdl', /output\.moveIn/, [expect.stringContaining('events that the run published to contracts')]],
])(
  '%s: a run that stopped at %s is in the way until it is rolled back, and is then not finished',
  async (job, at, warnings) => {
    const drill = new Drill(scenarioOf(job));
    const first = await drill.load(1);
    const afterFirst = await drill.state();
    const documents = drill.files('out');
    await drill.load(2, { wrap: failing(at) }).catch(() => undefined);
    const [{ runId }] = JSON.parse((await drill.cli('runs', '--json')).stdout);

    expect((await drill.rollBack(first)).failure.message).toContain(`${runId} (unfinished)`);
    const undo = await drill.rollBack({ ...first, runId });
    expect(undo).toMatchObject({ status: 'succeeded', warnings });
    if (job === 'mismo') expect(drill.files('out')).toEqual(documents);
    expect((await drill.rollBack(undo)).failure.message).toContain('had not finished');
    expect(await drill.load(1)).toMatchObject({ status: first.sent ? 'succeeded' : 'skipped', earlier: undefined });
    expect([await drill.state(), await drill.leftovers()]).toEqual([afterFirst, []]);
  },
);

test('no run may start between the halves of a rollback', async () => {
  const drill = new Drill(scenarioOf('mismo'));
  const first = await drill.load(1);
  expect(await drill.rollBack(first, { wrap: failing(/put ledger/) })).toMatchObject({ status: 'failed' });
  const { status, stdout } = await drill.cli('mismo', 'in', '--json');
  expect([status, JSON.parse(stdout)]).toMatchObject([
    1,
    { status: 'failed', error: expect.stringContaining(`millrace rollback ${first.runId}`) },
  ]);
  await drill.rollBack(first);
  expect(await drill.load(1)).toMatchObject({ status: 'succeeded', accepted: 1 });
});

test('a run whose changes to the ledger were not stored is rolled back too', async () => {
  const drill = new Drill(scenarioOf('mismo'));
  await drill.load(1);
  const second = await drill.load(2);
  rmSync(drill.path('home/undo'), { recursive: true });
  await drill.rollBack(second);
  expect(await drill.load(2)).toMatchObject({ read: second.read, accepted: second.accepted });
});

test('after 7 days a run stays', async () => {
  const drill = new Drill(scenarioOf('regulatory'));
  const first = await drill.load(1);
  daysLater(6.9);
  await drill.rollBack(await drill.load(2));
  vi.setSystemTime(Date.now() + 0.2 * DAY_MS);
  expect((await drill.rollBack(first)).failure.message).toContain('more than 7 days ago');
  await drill.load(2);
  expect(Object.keys(drill.files('home/undo')).filter((name) => name.includes(first.runId))).toEqual([]);
});

test.each(['regulatory', 'scd2'])('%s: the home stops growing once old versions expire', async (job) => {
  const drill = new Drill(scenarioOf(job));
  await drill.load(1);
  vi.useFakeTimers({ toFake: ['Date'], shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
  const counts = [];
  for (let week = 0; week < 45; week++) {
    await drill.rollBack(await drill.load(2));
    vi.setSystemTime(Date.now() + 8 * DAY_MS);
    counts.push(Object.keys(drill.files('home/tables')).length);
  }
  // The log grows from one checkpoint to the next, which takes ten weeks or more.
  expect(Math.max(...counts.slice(22))).toBeLessThanOrEqual(Math.max(...counts.slice(0, 22)) + 4);
});

test.each([
  [[40, 30, 2], 31],
  [[40, 30, 9], 8],
  [[6, 2], 8],
])('of snapshots made %j days ago, VACUUM may drop those older than %i days', (ages, days) => {
  const snapshots = ages.map((age) => ({ id: `${age}`, madeAt: -age * DAY_MS }));
  expect(daysToKeep({ snapshot: snapshots.at(-1).id, snapshots }, 0)).toBe(days);
});

test('the command says what it did, and the runs show it', async () => {
  const box = new Sandbox();
  const load = async (id) => JSON.parse((await box.cli('mismo', box.write(`${id}.dat`, event(id)), '--json')).stdout);
  const first = await load('E1');
  const second = await load('E2');

  expect(await box.cli('rollback', 'nothing')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('has no run nothing'),
  });
  expect(await box.cli('rollback', first.runId)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(second.runId),
  });
  expect(await box.cli('rollback', second.runId)).toEqual({
    status: 0,
    stdout: expect.stringMatching(`run ${second.runId} is taken back[^]*event_meta`),
    stderr: '',
  });
  const [undo, refused, undone] = JSON.parse((await box.cli('runs', '--json')).stdout);
  expect([undo.undoes, refused.status, undone.rolledBackBy]).toEqual([second.runId, 'failed', undo.runId]);
  expect((await box.cli('runs')).stdout).toMatch(new RegExp(`${second.runId}.*rolled back`));
  expect(JSON.parse((await box.cli('rollback', refused.runId, '--json')).stdout)).toMatchObject({ status: 'skipped' });
  expect((await box.cli('rollback', undo.runId)).status).toBe(0);
  expect(await box.rows('SELECT event_id FROM event_meta ORDER BY 1')).toEqual([['E1'], ['E2']]);
});
