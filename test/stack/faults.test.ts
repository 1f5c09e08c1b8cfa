import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { StopExecutionCommand } from '@aws-sdk/client-sfn';
import { beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { pageOf } from '../../layers/core/state/ledger.ts';
import { tableLoadId } from '../../layers/core/tables/table.ts';
import { startConsole } from '../support/console.ts';
import { BANK, event, range } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { until } from '../support/until.ts';
import {
  athena,
  data,
  delivered,
  drain,
  drop,
  enqueue,
  functionLogs,
  listen,
  ON_STACK,
  observe,
  outputs,
  reset,
  start,
  stepFunctions,
  trino,
} from './deployed.ts';

const sample = (name) => readFileSync(`events/aws/${name}.json`, 'utf8');
const notificationOf = (key) => sample('drop-notification').replace(/mismo\/[^"]*/, key);
const statuses = (items) => items.map(({ status }) => status);
const errorsIn = ({ history }) =>
  history.flatMap((step) => (step.taskFailedEventDetails ?? step.lambdaFunctionFailedEventDetails)?.error ?? []);
/** On a busy machine any query may outlast its function. */
const failuresIn = (execution) => errorsIn(execution).filter((error) => error !== 'StillRunning');
const inserts = (queries, table) =>
  queries.filter(({ text }) => text.startsWith(`INSERT INTO "${outputs.Database}"."${table}"`));

/** Each of these events is in each table once, and has one document. */
async function expectOnce(...ids) {
  const wanted = ids.map((id) => `'${id}'`).join();
  for (const table of ['kafka_event', 'event_meta', 'xml_out_record']) {
    const { rows } = await trino(`SELECT event_id FROM ${outputs.Database}.${table} WHERE event_id IN (${wanted})`);
    expect(rows.flat().sort(), table).toEqual(ids.toSorted());
  }
  const documents = (await delivered.list('mismo/')).map((key) => /\/(.*)-\w+\.xml$/.exec(key)[1]);
  expect(documents.filter((id) => ids.includes(id)).sort()).toEqual(ids.toSorted());
}

async function withFaults(faults, act) {
  await athena(faults);
  const observed = await observe(act);
  expect(
    (await athena()).faults.filter(({ times }) => times > 0),
    'faults that never struck',
  ).toEqual([]);
  return observed;
}

beforeAll(reset);
beforeEach(() => athena([]));

describe('drops', () => {
  test('a key with spaces, + and accents loads, and a notification that comes again loads nothing', async () => {
    const first = await observe(() => drop({ 'mismo/février a+b.dat': event('KEY') }));
    expect(first.runs).toMatchObject([{ status: 'succeeded', inputs: [{ file: 'mismo/février a+b.dat' }] }]);
    const again = await observe(() => enqueue(sample('drop-notification'), sample('drop-notification')));
    expect([new Set(statuses(again.runs)), again.queries]).toEqual([new Set(['skipped']), []]);
    await expectOnce('KEY');
  });

  test("a bad message becomes a dead letter without holding up its batch, and S3's test event does not", async () => {
    const { runs } = await observe(() =>
      enqueue(sample('s3-test-event'), '{"what": 1}', notificationOf('mismo/never+there.dat')),
    );
    expect(runs).toMatchObject([
      { status: 'skipped', warnings: ['There is no file to load at mismo/never there.dat.'] },
    ]);
    expect(await drain(outputs.DeadLetterQueueUrl)).toMatchObject([
      { Body: '{"what": 1}', MessageAttributes: { reason: { StringValue: 'The message is not an S3 notification.' } } },
    ]);
  });

  test('a burst of 50 small drops becomes few runs, and each file is loaded once', async () => {
    const ids = range(50).map((n) => `BURST${n}`);
    const { runs, executions } = await observe(async () => {
      for (const id of ids) await Promise.all([drop({ [`mismo/burst/${id}.dat`]: event(id) }), sleep(100)]);
    });
    console.log(`50 drops: ${executions.length} executions, ${runs.length} runs`);
    expect(runs.length).toBeLessThanOrEqual(5);
    expect(runs.flatMap((run) => run.inputs)).toHaveLength(50);
    expect(new Set(statuses(executions))).toEqual(new Set(['SUCCEEDED']));
    await expectOnce(...ids);
  });

  test('a bad file fails at once, with its message and a notification, and the file beside it loads', async () => {
    const notifications = await listen();
    const cut = gzipSync(
      range(99)
        .map((n) => event(`CUT${n}`))
        .join(''),
    ).subarray(0, 150);
    const { runs, executions } = await observe(() => drop({ 'mismo/cut.gz': cut, 'mismo/good.dat': event('GOOD') }));
    expect(statuses(runs).sort()).toEqual(['failed', 'succeeded']);
    expect(executions).toContainEqual(
      expect.objectContaining({ status: 'FAILED', cause: expect.stringContaining('mismo/cut.gz is a truncated') }),
    );
    expect(await notifications()).toContainEqual(
      expect.objectContaining({
        Subject: 'Millrace test: mismo failed',
        Message: expect.stringMatching(/after [\d.]+ s.*mismo\/cut\.gz is a truncated/s),
      }),
    );
    await expectOnce('GOOD');
  });

  test('bad rows are not retried, and no value of theirs is in the history, the notification or the logs', async () => {
    const notifications = await listen();
    const files = { ...BANK, 'ACCOUNT.csv': `${BANK['ACCOUNT.csv']}078-05-1120,1,7\n`, _SUCCESS: '' };
    const { executions } = await observe(() =>
      drop(Object.fromEntries(Object.entries(files).map(([name, text]) => [`regulatory/${name}`, text]))),
    );
    expect(executions).toMatchObject([
      { status: 'FAILED', cause: expect.stringContaining('ACCOUNT.ACCOUNT_ID is not a 64-bit integer (1 row)') },
    ]);
    expect(failuresIn(executions[0])).toEqual(['PermanentFailure']);
    const told = JSON.stringify([executions, await notifications(), await functionLogs('ACCOUNT.ACCOUNT_ID is not')]);
    expect(told.split('ACCOUNT.ACCOUNT_ID is not').length).toBeGreaterThan(3);
    expect(told).not.toMatch(/078-05-1120|Müller/);
  });
});

describe('runs', () => {
  test('two runs on one table take turns', async () => {
    await observe(() => drop({ 'mismo/two.dat': event('TWO') }));
    const { runs, executions } = await observe(() =>
      Promise.all(range(2).map(() => start('mismo', { paths: ['mismo/two.dat'], force: true }))),
    );
    expect(runs).toMatchObject([{ skipped: 1 }, { skipped: 1 }]);
    expect(runs[1].startedAt > runs[0].endedAt).toBe(true);
    expect(statuses(executions)).toEqual(['SUCCEEDED', 'SUCCEEDED']);
    expect((await trino(`SELECT count(*) FROM ${outputs.Database}.event_meta WHERE event_id = 'TWO'`)).rows).toEqual([
      ['1'],
    ]);
  });

  test('what a function has staged after its run was cleaned up is swept away by a later run', async () => {
    await data.put('work/mismo/20260101-000000-0000000/staged/events/000007.parquet', 'late');
    await observe(() => drop({ 'mismo/sweeps.dat': event('SWEEPS') }));
    expect(await data.list('work/')).toEqual([]);
  });

  test('a step that is killed after its commit is run again, and writes nothing twice', async () => {
    const silence = { kind: 'silence', matching: '^INSERT INTO \\S+xml_out_record', times: 1, seconds: 40 };
    const { runs, executions, queries } = await withFaults([silence], () =>
      drop({ 'mismo/killed.dat': event('KILLED') }),
    );
    expect(statuses(runs)).toEqual(['succeeded']);
    const causes = executions[0].history.filter(({ type }) => type.endsWith('Failed'));
    expect(failuresIn(executions[0]), JSON.stringify(causes)).toEqual(['Sandbox.Timedout']);
    expect(inserts(queries, 'xml_out_record')).toHaveLength(1);
    await expectOnce('KILLED');
  });

  test('an execution that is aborted in its commit is finished by the next one', async () => {
    const slow = { kind: 'slow', matching: '^INSERT INTO \\S+event_meta', times: 1, seconds: 5 };
    await withFaults([slow], async () => {
      await drop({ 'mismo/aborted.dat': event('ABORTED') });
      await until('the commit', async () => (await athena()).faults[0].times === 0);
      const { driver } = JSON.parse(await data.get('open/mismo/mismo.json'));
      await stepFunctions.send(new StopExecutionCommand({ executionArn: driver }));
    });
    await observe(() => drop({ 'mismo/next.dat': event('NEXT') }));
    await expectOnce('ABORTED', 'NEXT');
  });
});

describe('rollback', () => {
  const rollBack = (run) => start('rollback', { target: 'mismo', parameters: { run } });

  test('is refused while a later run stands, and if aborted keeps the job waiting until it is repeated', async () => {
    const [first] = (await observe(() => drop({ 'mismo/first.dat': event('FIRST') }))).runs;
    const [second] = (await observe(() => drop({ 'mismo/second.dat': event('SECOND') }))).runs;
    expect((await observe(() => rollBack(first.runId))).executions).toMatchObject([
      { status: 'FAILED', cause: expect.stringContaining(`in this order: ${second.runId}`) },
    ]);

    const slow = { kind: 'slow', matching: '^MERGE INTO \\S+event_meta', times: 1, seconds: 3 };
    await withFaults([slow], async () => {
      const { executionArn } = await rollBack(second.runId);
      await until('the restore', async () => (await athena()).faults[0].times === 0);
      await stepFunctions.send(new StopExecutionCommand({ executionArn }));
    });
    expect(await observe(() => drop({ 'mismo/third.dat': event('THIRD') }))).toMatchObject({
      runs: [],
      executions: [{ status: 'FAILED', cause: expect.stringContaining(`millrace rollback ${second.runId}`) }],
    });

    await observe(() => rollBack(second.runId));
    const { runs } = await observe(() => start('mismo', { paths: ['mismo/second.dat'] }));
    expect(runs.reduce((sum, { accepted }) => sum + accepted, 0)).toBe(2);
    await expectOnce('FIRST', 'SECOND', 'THIRD');
  });
});

test('an aborted run shows as stopped, and its rollback stops its statement and takes back its drop', async () => {
  const hold = { kind: 'hold', matching: '^INSERT INTO \\S+event_meta', times: 1 };
  const { runs } = await withFaults([hold], async () => {
    await drop({ 'mismo/unwanted.dat': event('UNWANTED') });
    await until('the commit', async () => (await athena()).faults[0].times === 0);
    const { driver } = JSON.parse(await data.get('open/mismo/mismo.json'));
    await stepFunctions.send(new StopExecutionCommand({ executionArn: driver }));
  });
  const [{ runId }] = runs;
  const box = new Sandbox();
  expect(JSON.parse((await box.cli('runs', runId, '--json', ...ON_STACK)).stdout).status).toBe('stopped');
  const url = await startConsole(box, ...ON_STACK);
  const page = async (path) => (await fetch(url + path)).text();
  expect(await page(`jobs/mismo/${runId}`)).toMatch(/>stopped<.*next run of mismo will finish it/s);
  expect(await page('tables/kafka_event')).toMatch(
    new RegExp(`Rows</dt><dd>unknown.*${runId}</a> did not finish`, 's'),
  );
  expect(await box.cli('rollback', runId, ...ON_STACK)).toMatchObject({ status: 0 });
  const held = inserts((await athena([])).queries, 'event_meta').at(-1);
  expect(held.State).toBe('CANCELLED');

  await observe(() => drop({ 'mismo/wanted.dat': event('WANTED') }));
  for (const table of ['kafka_event', 'event_meta']) {
    const { rows } = await trino(`SELECT event_id FROM ${outputs.Database}.${table} WHERE event_id LIKE '%WANTED'`);
    expect([rows, await data.list('inbox/')]).toEqual([[['WANTED']], []]);
  }
});

test("a table that another scope's ledger of format 1 lists is refused", async () => {
  const id = tableLoadId({ name: 'branch_summary_report' });
  const page = `ledger/scd2-branch_summary_report/${pageOf(id)}`;
  await data.put(page, JSON.stringify([{ id, sha256: '', bytes: 0, runId: '20260101-000000-0000000' }]));
  const refused = () => start('regulatory', { paths: ['regulatory/'] });
  const { runs } = await observe(refused).finally(() => data.remove([page]));
  expect(runs[0].failure.message).toContain(
    'branch_summary_report belongs to the job scd2 (scd2-branch_summary_report)',
  );
});

describe('Athena', () => {
  test('throttling and commit conflicts are waited out', async () => {
    const faults = [
      { kind: 'throttle', matching: '^UNLOAD', times: 3 },
      { kind: 'conflict', matching: '^INSERT INTO \\S+event_meta', times: 2 },
    ];
    const { runs, queries } = await withFaults(faults, () => drop({ 'mismo/busy.dat': event('BUSY') }));
    expect(statuses(runs)).toEqual(['succeeded']);
    expect(inserts(queries, 'event_meta').map(({ State }) => State)).toEqual(['FAILED', 'FAILED', 'SUCCEEDED']);
    await expectOnce('BUSY');
  });

  test("a query that runs into Athena's time limit is not sent again", async () => {
    const timeout = { kind: 'timeout', matching: '^UNLOAD', times: 1 };
    const { runs, queries } = await withFaults([timeout], () => drop({ 'mismo/long.dat': event('LONG') }));
    expect(runs).toMatchObject([{ status: 'failed', failure: { message: expect.stringContaining('time limit') } }]);
    expect(queries.filter(({ text }) => text.startsWith('UNLOAD'))).toHaveLength(1);
  });

  test("a file that is not in an UNLOAD's manifest is not read", async () => {
    const stray = { kind: 'stray', matching: '^UNLOAD', times: 1 };
    const { runs } = await withFaults([stray], () => drop({ 'mismo/stray.dat': `${event('STRAY')}bad\n` }));
    expect(runs).toMatchObject([{ status: 'succeeded', accepted: 1, rejected: 1 }]);
  });

  test('a query that outlasts its function is picked up, not started again', async () => {
    const slow = { kind: 'slow', matching: '^INSERT INTO \\S+kafka_event', times: 1, seconds: 32 };
    const { runs, executions, queries } = await withFaults([slow], () => drop({ 'mismo/slow.dat': event('SLOW') }));
    expect(statuses(runs)).toEqual(['succeeded']);
    expect(new Set(errorsIn(executions[0]))).toEqual(new Set(['StillRunning']));
    expect(inserts(queries, 'kafka_event')).toHaveLength(1);
    await expectOnce('SLOW');
  });
});
