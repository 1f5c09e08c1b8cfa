import { globSync, readdirSync, readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { loadRecord } from '../../layers/core/records/run-record.ts';
import { FORMAT_VERSION } from '../../layers/core/state/format.ts';
import { Ledger } from '../../layers/core/state/ledger.ts';
import { Drill } from '../support/drill.ts';
import { event } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { scenarioOf, scenarios } from '../support/scenarios.ts';

const HOMES = globSync('test/fixtures/homes/*.json.gz');

test('the present format has a stored home', () => {
  expect(HOMES).toContain(`test/fixtures/homes/format-${FORMAT_VERSION}.json.gz`);
});

/* Each holds the two loads of every scenario, and what the version that wrote it could read from it. */
describe.each(HOMES)('%s', (path) => {
  const { folder, files, runs, tablesAfter } = JSON.parse(gunzipSync(readFileSync(path)));

  function unpacked(box, without) {
    for (const [key, content] of Object.entries(files))
      if (key !== without) box.write(`home/${key}`, Buffer.from(content, 'base64'));
    return box;
  }

  test.each([undefined, 'format.json'])('opens with every row, run and reject (without: %s)', async (without) => {
    const box = unpacked(new Sandbox(), without);
    for (const [table, rows] of Object.entries(tablesAfter[1]))
      expect(await box.query(`FROM ${table} ORDER BY ALL`), table).toEqual(rows);
    expect(JSON.parse((await box.cli('runs', '--json')).stdout)).toMatchObject(runs.map(({ report }) => report));
    for (const { report, rejects } of runs) expect(await box.rejects(report)).toEqual(rejects);
  });

  test('remembers its files and events, and takes new ones', async () => {
    const drill = unpacked(new Drill(scenarioOf('mismo')));
    const id = `${folder}/mismo/in/a.dat`;
    expect((await drill.at(({ store }) => new Ledger(store, 'mismo').lookUp([id]))).get(id)).toMatchObject({
      bytes: drill.scenario.loads[0]['a.dat'].length,
    });
    const { stdout } = await drill.cli('mismo', drill.write('new.dat', event('E1') + event('NEW')), '--json');
    expect(JSON.parse(stdout)).toMatchObject({ status: 'succeeded', accepted: 1, skipped: 1 });
  });

  test.each(scenarios)("can roll back $job's last run, within its seven days", async (scenario) => {
    const drill = unpacked(new Drill(scenario));
    const { report } = runs.find((run) => run.report.job === scenario.job);
    vi.useFakeTimers({ toFake: ['Date'], now: Date.parse(runs[0].report.endedAt) + 60_000 });
    onTestFinished(() => void vi.useRealTimers());
    const record = await drill.at(({ store }) => loadRecord(store, report));
    expect(await drill.rollBack(record)).toMatchObject({ status: 'succeeded' });
    for (const { table } of record.tables) {
      const name = table.includes('.') ? table : `main.${table}`;
      expect(await drill.query(`FROM ${name} ORDER BY ALL`), name).toEqual(tablesAfter[0][name]);
    }
  });
});

test.each([
  ['mismo', 'a.dat'],
  ['mismo', 'a.dat', '--dry-run'],
  ['runs'],
  ['rejects'],
  ['query', 'SELECT 1'],
  ['rollback', 'x'],
  ['compare', 't', 'a.dat'],
  ['console'],
  ['demo'],
])('%s refuses a home of a newer format, and leaves it untouched', async (...args) => {
  const box = new Sandbox();
  const marker = JSON.stringify({ formatVersion: FORMAT_VERSION + 1 });
  box.writeAll('.', { 'a.dat': event('E1'), 'home/format.json': marker });
  const { status, stderr } = await box.cli(...args);
  expect([status, stderr]).toEqual([
    2,
    expect.stringContaining(`${box.home} has format version ${FORMAT_VERSION + 1}`),
  ]);
  expect([readdirSync(box.home), box.files('home')]).toEqual([['format.json'], { 'format.json': marker }]);
});
