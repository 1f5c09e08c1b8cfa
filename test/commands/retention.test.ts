import { readdirSync, utimesSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { mismo } from '../../functions/mismo/job.ts';
import { regulatory } from '../../functions/regulatory/job.ts';
import { BANK, event } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';

const DAY_MS = 86_400_000;

async function daysAgo(days, act) {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() - days * DAY_MS, shouldAdvanceTime: true });
  return act().finally(() => vi.useRealTimers());
}

/** A home with runs of 40 days ago, and one of today. */
async function aged(retentionDays) {
  const box = new Sandbox();
  box.write('templates/environments.json', JSON.stringify({ local: { retentionDays } }));
  const load = (name, options) =>
    box.run(mismo, box.write(`${name}.dat`, `${event(name)}bad\n`), { xml: 'bundle', ...options });
  const report = (more) =>
    box.run(regulatory, box.writeAll('bank', { ...BANK, 'BRANCH.csv': BANK['BRANCH.csv'] + more }));
  const runs = await daysAgo(40, async () => ({
    old: await load('old'),
    single: await load('single', { xml: 'files' }),
    skipped: await load('old'),
    undone: await load('undone'),
    rollback: await box.rollBack(mismo, box.lastRun),
    replaced: await report(''),
    standing: await report('10,New\n'),
  }));
  box.write('home/mismo/notes.xml', 'mine');
  const then = new Date(Date.now() - 40 * DAY_MS);
  for (const name of readdirSync(box.path('home/mismo'))) utimesSync(box.path(`home/mismo/${name}`), then, then);
  return { box, runs: { ...runs, recent: await load('recent') } };
}

const listed = async (box, ...filters) =>
  JSON.parse((await box.cli('runs', '--json', ...filters)).stdout).map(({ runId }) => runId);

test('by default, maintenance removes no record, reject or delivered file', async () => {
  const { box } = await aged(undefined);
  const kept = () => ['runs/mismo', 'runs/regulatory', 'rejects', 'mismo'].map((folder) => box.files(`home/${folder}`));
  const before = kept();
  expect(JSON.parse((await box.cli('maintain', '--json')).stdout)).toMatchObject({
    status: 'succeeded',
    compacted: expect.arrayContaining(['event_meta']),
  });
  expect(kept()).toEqual(before);
});

test('what has expired goes and is said to be gone, and what a rollback or a reprocess needs stays', async () => {
  const { box, runs } = await aged({ rejects: 30, runs: 0, outputs: 30 });
  const report = JSON.parse((await box.cli('maintain', '--json')).stdout);

  const left = await listed(box);
  expect(Object.keys(runs).filter((name) => left.includes(runs[name].runId))).toEqual([
    'old',
    'single',
    'standing',
    'recent',
  ]);
  expect(report.expired).toEqual({ rejects: 3, outputs: 2, runs: 4 });
  expect(Object.keys(box.files('home/mismo'))).toEqual([`bundle-${runs.recent.runId}-000000.xml`, 'notes.xml']);

  for (const [args, message] of [
    [['rejects', runs.old.runId], 'have expired'],
    [['runs', runs.replaced.runId], 'has expired'],
    [['rollback', runs.undone.runId], 'has expired'],
  ])
    expect(await box.cli(...args)).toMatchObject({ stdout: '', stderr: expect.stringContaining(message) });
  expect(await box.rejects(runs.recent)).toHaveLength(1);
  expect((await box.rollBack(mismo, runs.recent)).status).toBe('succeeded');
  expect(await box.run(mismo, box.write('old.dat', event('mended')), { reprocess: true })).toMatchObject({
    replaced: 2,
    warnings: [expect.anything()],
  });
});

test('runs lists only those that its filters ask for', async () => {
  const { box, runs } = await aged(undefined);
  const ids = (...names) => names.map((name) => runs[name].runId);
  expect(await listed(box, '--limit', '2')).toEqual(ids('recent', 'standing'));
  expect(await listed(box, '--status', 'rolled-back')).toEqual(ids('undone'));
  expect(await listed(box, '--since', new Date(Date.now() - DAY_MS).toISOString().slice(0, 10))).toEqual(ids('recent'));
  expect(await listed(box, '--since', runs.skipped.runId, '--status', 'skipped', '--limit', '5')).toEqual(
    ids('skipped'),
  );
  for (const wrong of [
    ['--since', '31/01/2026'],
    ['--status', 'good'],
    ['--limit', '0'],
  ])
    expect((await box.cli('runs', ...wrong)).status, `${wrong}`).toBe(2);
});
