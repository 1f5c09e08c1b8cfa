import { beforeAll, expect, test } from 'vitest';
import { startConsole } from '../support/console.ts';
import { account, address, contractFiles, DAY, party } from '../support/contracts.ts';
import { BANK, event } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { policyEvents } from '../support/scd2.ts';
import {
  data,
  delivered,
  drops,
  functionLogs,
  ON_STACK,
  observe,
  outputs,
  reset,
  setAsideOnStack,
} from './deployed.ts';

beforeAll(reset);

function operator() {
  const box = new Sandbox();
  box.remote = (...args) => box.cli(...args, ...ON_STACK);
  box.json = async (...args) => JSON.parse((await box.remote(...args, '--json')).stdout);
  return box;
}

test('a job is tried, run, looked into, compared and rolled back from the command line', async () => {
  const box = operator();
  box.write('landing/a b+é.dat', `${event('E1', { effective_date: '01/02/2026' })}${event('E2')}bad\n`);
  const command = ['mismo', 'landing', '--date-order', 'day-first'];
  const local = JSON.parse((await box.cli(...command, '--json')).stdout);

  const kept = () =>
    Promise.all([
      ...['runs/', 'tables/', 'ledger/', 'dry-runs/', 'work/', 'inbox/'].map((key) => data.list(key)),
      drops.list(''),
      delivered.list(''),
    ]);
  const before = await kept();
  expect(await box.json(...command, '--dry-run')).toMatchObject({
    ...local,
    runId: expect.any(String),
    firstRejects: [{ line: 3 }],
    schemaChanges: { length: 5 },
  });
  expect(await kept()).toEqual(before);

  let report = {};
  const { executions } = await observe(async () => {
    report = await box.json(...command, '--rejects', 'rejects.csv');
  });
  expect([executions.length, report]).toEqual([1, { ...local, runId: expect.any(String) }]);
  expect(box.files('.')['rejects.csv']).toMatch(/landing\/a b\+é\.dat,3,Malformed line,bad/);
  expect(await box.json('rejects')).toMatchObject([{ line: 3, raw: 'bad' }]);
  expect((await box.json('runs'))[0]).toMatchObject(report);
  expect((await box.remote(...command)).stdout).toContain('mismo skipped');
  expect(await functionLogs('PeakMemory')).toMatch(/"PeakMemory":[1-9]/);

  const query = [
    'query',
    'SELECT event_id, effective_date, new_rate, new_term_months, true AS yes FROM event_meta ORDER BY 1;',
    '--format',
    'json',
  ];
  expect((await box.remote(...query)).stdout).toBe((await box.cli(...query)).stdout);
  expect((await box.remote('query', 'SHOW TABLES', '--format', 'csv')).stdout.split('\n')).toContain('event_meta');

  expect(await box.json('export', 'event_meta', 'exported')).toMatchObject({ rows: 2 });
  expect(await box.cli('compare', 'event_meta', 'exported', '--ignore', 'run_id')).toMatchObject({ status: 0 });
  expect(await box.json('export', 'event_meta', 'as-delta', '--format', 'delta')).toMatchObject({ rows: 2 });
  expect(await box.cli('compare', 'event_meta', 'as-delta', '--ignore', 'run_id')).toMatchObject({ status: 0 });
  box.write('old.json', (await box.cli('query', 'FROM kafka_event', '--format', 'json')).stdout.replace('LN1', 'LN2'));
  expect(await box.json('compare', 'kafka_event', 'old.json', '--key', 'event_id', '--ignore', 'run_id')).toMatchObject(
    {
      matching: 2,
      columns: [{ name: 'loan_id', count: 1 }],
    },
  );

  const url = await startConsole(box, ...ON_STACK);
  const page = async (path) => (await fetch(`${url}jobs/mismo/${report.runId}${path}`)).text();
  expect(await page('')).toMatch(/Estimated cost<\/dt><dd>\$0\.00\d*[1-9]/);
  expect(await page('/rejects?q=malformed')).toContain('<code>bad</code>');

  expect(await box.json('rollback', report.runId)).toMatchObject({ status: 'succeeded', undoes: report.runId });
  expect((await box.remote(...query)).stdout).toBe('[]\n');
});

test("curate's command line finds its target, and its table goes by its local name", async () => {
  const box = operator();
  box.write('data/API/TOTALS/1.json', '{"g": "a", "n": 1}\n{"g": "a", "n": 2}\n');
  const sql = "select g, sum(n) as n, collect_list(n) as every, map('g', g) as m from json group by g";
  const command = (query) => [
    'curate',
    '-t',
    'TOTALS',
    '--ansi',
    '-s',
    'data',
    '-d',
    'silver',
    '-c',
    'API',
    '-i',
    'n',
    '-x',
    JSON.stringify([{ destination_tablename: 'totals', flatten_command: query }]),
  ];
  expect(await box.json(...command(sql))).toMatchObject({ status: 'succeeded', rows: [{ written: 1 }] });
  expect(
    (await box.remote('query', "SELECT n, 'silver_api.x' AS t FROM silver_api.totals", '--format', 'csv')).stdout,
  ).toBe('n,t\n3,silver_api.x\n');
  expect(await box.remote(...command('select 1 as n'))).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('differs from test.jobs.curate in instructions'),
  });
});

test('scd2 and sbdl take folders, and a failed run exits 1 with its report', async () => {
  const box = operator();
  box.write('changes/stream/1.csv', policyEvents([['A', 1, 1]]));
  box.writeAll('contracts', contractFiles([account('1')], [party('1')], [address('P1')]));
  box.writeAll('bank', { ...BANK, 'BRANCH.csv': undefined });
  const [scd2, sbdl, regulatory] = await Promise.all([
    box.json('scd2', 'changes', '--dry-run'),
    box.json('sbdl', DAY, '--input', 'contracts', '--dry-run'),
    box.remote('regulatory', 'bank', '--json'),
  ]);
  expect([scd2, sbdl]).toMatchObject([
    { status: 'succeeded', accepted: 1 },
    { status: 'succeeded', sent: 1 },
  ]);
  expect([regulatory.status, JSON.parse(regulatory.stdout)]).toMatchObject([
    1,
    { status: 'failed', error: expect.stringContaining('lacks BRANCH.*') },
  ]);
});

test('dead letters are listed and stay, and are gone when they are resent or deleted', async () => {
  const box = operator();
  await drops.put('mismo/_late/a.dat', event('LATE'));
  await setAsideOnStack(
    JSON.stringify({ job: 'mismo', target: 'default', paths: ['mismo/_late/a.dat'] }),
    'Run 1 failed.',
  );
  await setAsideOnStack('nonsense', 'The message is not JSON.');
  expect((await box.remote('dead-letters')).stdout).toMatch(/Run 1 failed\. +mismo\/_late\/a\.dat/);

  const { runs } = await observe(async () => {
    expect(await box.remote('dead-letters', '--resend')).toMatchObject({
      stdout: 'Resent 1 dead letter.\n',
      stderr: expect.stringContaining('is no drop'),
    });
  });
  expect(runs).toMatchObject([{ status: 'succeeded', accepted: 1 }]);
  const [left, ...others] = await box.json('dead-letters');
  expect([left.body, others]).toEqual(['nonsense', []]);
  await box.remote('dead-letters', left.id, '--delete');
  expect(await box.json('dead-letters')).toEqual([]);
});

test('mistakes exit 2 and say what to do', async () => {
  const box = operator();
  box.write('a.dat', event('E1'));
  const mistakes = [
    [['runs', 'nope'], 'test has no run nope. To list them: millrace runs --env test'],
    [['compare', 'nope', 'a.dat'], 'test has no table nope'],
    [['query', 'SELECT * FROM nope'], 'nope'],
    [['query', '/* SELECT */ DELETE FROM event_meta'], 'only reads'],
    [['dead-letters', 'nope', '--resend'], 'no dead letter nope'],
    [['mismo', 'a.dat', '--xml', 'bundle'], 'differs from test.jobs.mismo in xml'],
    [['mismo', 'a.dat', '--out', 'xml'], `s3://${outputs.OutputBucket}/mismo/`],
  ];
  for (const [args, sentence] of mistakes)
    expect(await box.remote(...args)).toMatchObject({ status: 2, stderr: expect.stringContaining(sentence) });
  expect(await box.cli('runs', '--env', 'qa')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('qa is not deployed'),
  });
});
