import { StopExecutionCommand } from '@aws-sdk/client-sfn';
import { expect, test } from 'vitest';
import { median } from '../bench/timing.ts';
import { deployAgain } from '../stack/deploy-again.ts';
import { athena, data, drop, observe, outputs, reset, start, stepFunctions, trino } from '../stack/deployed.ts';
import { onStack } from '../stack/table-contents.ts';
import { account, address, contractFiles, party } from '../support/contracts.ts';
import { BANK, event } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { policyEvents } from '../support/scd2.ts';
import { until } from '../support/until.ts';

const inFolder = (folder, files) =>
  Object.fromEntries(Object.entries({ ...files, _SUCCESS: '' }).map(([name, text]) => [`${folder}/${name}`, text]));

/** Each job's nth small drop, which changes what the one before has left. */
const DROPS = {
  mismo: (n) => ({ [`mismo/${n}.dat`]: event(`E${n}`) }),
  curate: (n) => ({
    [`bronze/API/ORDERS/${n}.json`]: JSON.stringify({
      id: n % 2,
      at: `2026-02-01T10:00:00.00000${n}Z`,
      amount: n,
      lines: [{ sku: 'a' }],
      note: 'x',
    }),
  }),
  scd2: (n) => ({ [`scd2/stream/${n}.csv`]: policyEvents([['A', n, n]]) }),
  sbdl(n) {
    const date = `2026-03-0${n}`;
    const files = contractFiles(
      [account('1', { date, title1: `Mill ${n}` })],
      [party('1', { date })],
      [address('P1', { date })],
    );
    return inFolder(`sbdl/${date}`, files);
  },
  regulatory: (n) =>
    inFolder(`regulatory/${n}`, {
      ...BANK,
      'TRANSACTION.csv': `${BANK['TRANSACTION.csv']}107,12,DEPOSIT,${n}.00,2026-02-07\n`,
    }),
};

/** Gives each job's run, with the seconds from its drop to its end. */
async function loadAll(n) {
  const loaded = {};
  for (const [job, filesOf] of Object.entries(DROPS)) {
    const droppedAt = Date.now();
    const { runs } = await observe(() => drop(filesOf(n)));
    expect(runs, `${job}, drop ${n}: ${JSON.stringify(runs[0].failure)}`).toMatchObject([
      { status: 'succeeded', rejected: 0 },
    ]);
    loaded[job] = { ...runs[0], seconds: (Date.parse(runs[0].endedAt) - droppedAt) / 1000 };
  }
  return loaded;
}

async function tablesThere() {
  const lists = [undefined, 'silver_api'].map(async (schema) => {
    const { rows } = await trino(`SHOW TABLES FROM ${outputs.Database}${schema ? `_${schema}` : ''}`);
    return rows.map(([name]) => ({ schema, name }));
  });
  return (await Promise.all(lists)).flat();
}

async function contentsOf(tables) {
  const contents = {};
  for (const table of tables) contents[table.name] = (await onStack(table)).rows.sort();
  return contents;
}

/** Leaves a run of mismo with some of its tables written, and gives its id. Its last statement stays queued. */
async function abortDuringCommit() {
  await athena([{ kind: 'hold', matching: '^INSERT INTO \\S+xml_out_record', times: 1 }]);
  const { runs } = await observe(async () => {
    await drop({ 'mismo/half.dat': event('HALF') });
    await until('the commit', async () => (await athena()).faults[0].times === 0);
    const { driver } = JSON.parse(await data.get('open/mismo/mismo.json'));
    await stepFunctions.send(new StopExecutionCommand({ executionArn: driver }));
  });
  return runs[0].runId;
}

test('after an upgrade the tables are whole, earlier runs roll back, and the next drops load', async () => {
  await reset();

  const old = [await loadAll(1), await loadAll(2), await loadAll(3)];
  const tables = await tablesThere();
  const afterThird = await contentsOf(tables);
  old.push(await loadAll(4));
  const afterFourth = await contentsOf(tables);
  expect(afterFourth).not.toEqual(afterThird);
  const format = async () => JSON.parse(await data.get('format.json')).formatVersion;
  expect(await format()).toBe(2);
  const halfDone = await abortDuringCommit();

  await deployAgain(new Sandbox());
  const { runs: undoing } = await observe(() => start('mismo', { paths: ['mismo/4.dat'] }));
  expect(undoing.flatMap(({ warnings }) => warnings)).toContainEqual(expect.stringContaining(`${halfDone} half done`));
  // Its drop still waits, so the run that undid it has loaded it.
  for (const table of ['kafka_event', 'event_meta', 'xml_out_record'])
    expect((await trino(`SELECT 1 FROM ${outputs.Database}.${table} WHERE event_id = 'HALF'`)).rows).toHaveLength(1);
  const { runId: reloaded } = undoing.find(({ accepted }) => accepted > 0);
  await observe(() => start('rollback', { target: 'mismo', parameters: { run: reloaded } }));
  expect(await contentsOf(tables)).toEqual(afterFourth);
  for (const { runId, scope } of Object.values(old[3])) {
    const { runs } = await observe(() => start('rollback', { target: scope, parameters: { run: runId } }));
    expect(runs).toMatchObject([{ status: 'succeeded', undoes: runId }]);
  }
  expect(await contentsOf(tables)).toEqual(afterThird);
  await loadAll(4);
  expect([await contentsOf(tables), await format()]).toEqual([afterFourth, 3]);

  const present = [await loadAll(5), await loadAll(6), await loadAll(7)];
  for (const job of Object.keys(DROPS)) {
    const [before, after] = [old.slice(1), present].map((loads) =>
      median(
        loads.map((load) => load[job]),
        'seconds',
      ),
    );
    console.log(`${job}, drop to table: ${before.toFixed(1)} s in the last release, ${after.toFixed(1)} s now`);
  }
});
