import { globSync, readdirSync, readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { listRuns, loadRecord } from '../../layers/core/records/run-record.ts';
import { FORMAT_VERSION } from '../../layers/core/state/format.ts';
import { Ledger } from '../../layers/core/state/ledger.ts';
import { Drill } from '../support/drill.ts';
import { intercepting } from '../support/faults.ts';
import { event } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { scenarioOf, scenarios } from '../support/scenarios.ts';

const HOMES = globSync('test/fixtures/homes/*.json.gz');

const scenariosOf = (home) => scenarios.filter(({ sinceFormat = 1 }) => sinceFormat <= Number(home.match(/\d+/)));

function unpack(box, files, without) {
  for (const [key, content] of Object.entries(files))
    if (key !== without) box.write(`home/${key}`, Buffer.from(content, 'base64'));
  return box;
}

test('the present format has a stored home', () => {
  expect(HOMES).toContain(`test/fixtures/homes/format-${FORMAT_VERSION}.json.gz`);
});

/* Each holds the two loads of every scenario, and what the version that wrote it could read from it. */
describe.each(HOMES)('%s', (path) => {
  const { folder, files, runs, tablesAfter } = JSON.parse(gunzipSync(readFileSync(path)));

  const unpacked = (box, without) => unpack(box, files, without);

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

  test.each(['regulatory', 'sbdl'])('%s skips the snapshot that it last loaded', async (job) => {
    const drill = unpacked(new Drill(scenarioOf(job)));
    const input = `${folder}/${job}/${drill.scenario.folder}`;
    const laid = drill.lay(2);
    // The files' ids are those that they had when the home was written.
    const moved = (id) => id.replace(laid, input);
    const wrap = ({ inputs, ...runtime }) => ({
      ...runtime,
      inputs: {
        has: (path) => inputs.has(path),
        find: async (path) => (await inputs.find(path)).map((file) => ({ ...file, id: moved(file.id) })),
        resolve: async (path) => moved(path),
        read: (id, range) => inputs.read(id.replace(input, laid), range),
      },
    });
    expect(await drill.load(2, { wrap })).toMatchObject({ status: 'skipped' });
  });

  test.each(scenariosOf(path))("can roll back $job's last run, within its seven days", async (scenario) => {
    const drill = unpacked(new Drill(scenario));
    const { report } = runs.find((run) => run.report.job === scenario.job);
    vi.useFakeTimers({ toFake: ['Date'], now: Date.parse(runs[0].report.endedAt) + 60_000 });
    onTestFinished(() => void vi.useRealTimers());
    const record = await drill.at(({ store }) => loadRecord(store, report));
    expect(await drill.rollBack(record)).toMatchObject({ status: 'succeeded' });
    // The rollback itself makes the table of what sbdl's consumers still have.
    for (const { table } of record.tables.filter(({ table, after }) => after && !table.endsWith('__delivered'))) {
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

test('a home of format 1 keeps its marker until the first real run', async () => {
  const box = new Sandbox();
  const marker = () => JSON.parse(box.files('home')['format.json']).formatVersion;
  unpack(box, JSON.parse(gunzipSync(readFileSync('test/fixtures/homes/format-1.json.gz'))).files);
  box.write('a.dat', event('NEW'));
  for (const args of [['runs'], ['query', 'SHOW TABLES'], ['mismo', 'a.dat', '--dry-run']])
    expect([(await box.cli(...args)).status, marker()], args.join(' ')).toEqual([0, 1]);
  await box.cli('mismo', 'a.dat');
  expect(marker()).toBe(FORMAT_VERSION);
});

/* In each, the second load of every scenario has died half-way through its writes, or a rollback has. */
describe.each(globSync('test/fixtures/unfinished-homes/*.json.gz'))('%s', (path) => {
  const { folder, inLoads, inRollback } = JSON.parse(gunzipSync(readFileSync(path)));

  /** Its rows, wherever its input lay, and without the origins that format 1 did not keep. */
  async function rowsOf(drill) {
    const { tables } = await drill.state();
    return JSON.stringify(tables)
      .replaceAll(drill.folder, '')
      .replaceAll(`${folder}/${drill.scenario.job}`, '')
      .replace(/,\\"millrace_file\\":\w+/g, '');
  }

  async function afterLoads(scenario, ...loads) {
    const clean = new Drill(scenario);
    for (const load of loads) await clean.load(load);
    return rowsOf(clean);
  }

  const leftoversOf = async (drill) => (await drill.leftovers()).filter((key) => key.includes(drill.scenario.job));

  const lastRunOf = (drill, job) => drill.at(async ({ store }) => loadRecord(store, (await listRuns(store, job))[0]));

  test.each(scenariosOf(path))(
    "$job's unfinished run shows as stopped, and is undone or rolled back",
    async (scenario) => {
      const loading = unpack(new Drill(scenario), inLoads);
      const left = await lastRunOf(loading, scenario.job);
      expect(JSON.parse((await loading.cli('runs', left.runId, '--json')).stdout).status).toBe('stopped');
      // An empty folder loads nothing, or fails, so the tables show only what became of the earlier run.
      expect((await loading.load(0)).warnings).toContainEqual(expect.stringContaining(`${left.runId} half done`));
      expect(await loading.at(({ store }) => loadRecord(store, left))).toMatchObject({ status: 'failed' });
      expect([await rowsOf(loading), await leftoversOf(loading)]).toEqual([await afterLoads(scenario, 1), []]);

      const undoing = unpack(new Drill(scenario), inLoads);
      expect(await undoing.rollBack(left)).toMatchObject({ status: 'succeeded' });
      expect(await undoing.load(0)).toMatchObject({ earlier: undefined });
      expect(await rowsOf(undoing)).toBe(await afterLoads(scenario, 1));
    },
  );

  test('a migration that dies at any of its writes is finished by the next run', async () => {
    const scenario = scenarioOf('mismo');
    const expected = await afterLoads(scenario, 1);
    for (let death = 1, isMigrating = true; isMigrating; death += Number(process.env.CRASH_EVERY ?? 1)) {
      const drill = unpack(new Drill(scenario), inLoads);
      let writes = 0;
      const wrap = intercepting(async (_, [key], proceed) => {
        if (writes < death && `${key}`.startsWith('open/')) isMigrating = false;
        if (++writes >= death) throw new Error('died');
        return proceed();
      });
      await expect(drill.load(0, { wrap })).rejects.toThrow('died');
      await drill.load(0);
      expect([await rowsOf(drill), await leftoversOf(drill)], `write ${death}`).toEqual([expected, []]);
    }
  });

  test('the accounts of an unfinished sbdl run count as possibly delivered', async () => {
    const drill = unpack(new Drill(scenarioOf('sbdl')), inLoads);
    // The first load's input is all that the tables know, so only accounts in doubt can lead to an event.
    await drill.loadOnly(drill.scenario.loads[0]);
    const events = (await drill.collect()).flatMap(([, lines]) => lines).filter(Boolean);
    const keys = events.map((line) => line.match(/"keyValue":"(\w+)"/)?.[1]);
    expect(keys).toEqual(expect.arrayContaining(['2', '4']));
  });

  test('an unfinished rollback is finished when it is repeated', async () => {
    const drill = unpack(new Drill(scenarioOf('mismo')), inRollback);
    const { earlier } = await drill.rollBack(await lastRunOf(drill, 'mismo'));
    expect([earlier.status, earlier.failure]).toEqual(['succeeded', undefined]);
    expect([await rowsOf(drill), await drill.leftovers()]).toEqual([await afterLoads(drill.scenario, 1), []]);
  });
});
