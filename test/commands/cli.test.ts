import { existsSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { ProgressBar } from '../../cli/terminal/progress-bar.ts';
import { catalog } from '../../functions/catalog.ts';
import { mismo } from '../../functions/mismo/job.ts';
import { regulatory } from '../../functions/regulatory/job.ts';
import { Drill } from '../support/drill.ts';
import { BANK, event, range } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { scenarioOf } from '../support/scenarios.ts';

test('a job prints one report, and rejects and runs tell the rest', async () => {
  const box = new Sandbox();
  box.write('a.dat', `${event('E1')}\n=cmd()\n`);
  const { status, stdout, stderr } = await box.cli(
    'mismo',
    'a.dat',
    '--json',
    '--out',
    'xml',
    '--rejects',
    'r/bad.csv',
  );
  const report = JSON.parse(stdout);

  expect([status, stderr]).toEqual([0, '']);
  expect(report).toEqual({
    runId: expect.any(String),
    job: 'mismo',
    status: 'succeeded',
    read: 2,
    accepted: 1,
    rejected: 1,
    skipped: 0,
    warnings: [],
  });
  expect(Object.keys(box.files('xml'))).toHaveLength(1);
  expect(readFileSync(box.path('r/bad.csv'), 'utf8')).toBe("file,line,reason,raw\na.dat,3,Malformed line,'=cmd()\n");

  expect((await box.cli('mismo', 'a.dat')).stdout).toContain('--force');
  const json = async (...args) => JSON.parse((await box.cli(...args, '--json')).stdout);
  expect(await json('rejects')).toEqual([]);
  expect(await json('rejects', report.runId)).toEqual([
    { file: 'a.dat', line: 3, reason: 'Malformed line', raw: '=cmd()' },
  ]);
  expect(await json('runs')).toMatchObject([{ status: 'skipped' }, report]);
  expect(await json('runs', report.runId)).toMatchObject({ ...report, formatVersion: 1 });
  expect((await box.cli('runs', report.runId)).stdout).toMatch(/a\.dat.*stage-records.*event_meta/s);
});

test('a failed run exits 1, with its report and without a stack trace unless asked', async () => {
  const box = new Sandbox();
  box.writeAll('bank', { ...BANK, 'BRANCH.csv': 'BRANCH_ID,BRANCH_NAME\n,x\n' });
  const { status, stdout, stderr } = await box.cli('regulatory', 'bank', '--json');
  expect([status, JSON.parse(stdout)]).toMatchObject([
    1,
    { status: 'failed', error: expect.stringContaining('BRANCH.BRANCH_ID') },
  ]);
  expect(stderr).not.toMatch(/^\s+at /m);
  expect((await box.cli('regulatory', 'bank', '--verbose')).stderr).toMatch(/^\s+at /m);
});

test.each([
  [['mismo'], 'path'],
  [['mismo', 'gone.dat'], 'gone.dat does not exist'],
  [['mismo', 'a.dat', '--template', 'gone.xml'], 'gone.xml does not exist'],
  [['mismo', 'a.dat', '--template', 'a.dat'], 'not well-formed'],
  [['mismo', 'a.dat', '--xml', 'zip'], '--xml'],
  [['mismo', 'a.dat', '--encoding', 'klingon'], '--encoding'],
  [['mismo', 'a.dat', '--chunk-size', '0'], '--chunk-size'],
  [['mismo', 'a.dat', '--out', 'a.dat/x'], '--out'],
  [['mismo', 'a.dat', '--rejects', 'a.dat'], 'overwrite'],
  [['mismo', 'a.dat', '--config', 'typo.json'], 'typo.json, local.jobs.mismo.tempalte'],
  [['mismo', 'a.dat', '--config', 'broken.json'], 'broken.json is not valid JSON at line 2'],
  [['regulatory', 'a.dat'], 'not a folder'],
  [['runs', 'nope'], 'no run nope'],
  [['query', 'FROM event_meta'], 'no tables yet'],
  [['query', 'CREATE TABLE t (n int)'], 'only reads'],
])('%j exits 2 before any work, naming the cause', async (args, cause) => {
  const box = new Sandbox();
  box.writeAll('.', {
    'a.dat': event('E1'),
    'typo.json': '{"local": {"jobs": {"mismo": {"tempalte": "x"}}}}',
    'broken.json': '{\n,}',
  });
  const { status, stderr } = await box.cli(...args);
  expect([status, stderr]).toEqual([2, expect.stringContaining(cause)]);
  expect(existsSync(box.home)).toBe(false);
});

test("the project's environments file sets a job's options, and a flag overrides them", async () => {
  const box = new Sandbox();
  const local = { jobs: { mismo: { template: 'own.xml', xml: 'bundle' } } };
  box.writeAll('.', {
    'a.dat': event('E1'),
    'templates/own.xml': '<Own/>',
    'templates/environments.json': JSON.stringify({ local }),
  });
  await box.cli('mismo', 'a.dat', '--xml', 'files');
  expect(Object.values(box.files('home/mismo'))).toEqual(['<Own/>\n']);
});

describe('query', () => {
  test('prints JSON with every digit, in UTC', async () => {
    const { stdout } = await new Sandbox().cli(
      'query',
      '--format',
      'json',
      `
      SELECT 9223372036854775807 AS i, 1234567890123.40 AS d, DATE '2026-01-31' AS day, 'nan'::DOUBLE AS nan,
        TIMESTAMP '2026-01-31 08:00:00.123456' AS t, TIMESTAMPTZ '2026-01-31 09:00:00+01' AS tz,
        {'a': [1, NULL]} AS s, MAP {'k': true} AS m`,
    );
    expect(stdout.replaceAll('\n', '')).toBe(
      '[{"i":9223372036854775807,"d":1234567890123.40,"day":"2026-01-31","nan":"NaN",' +
        '"t":"2026-01-31T08:00:00.123456Z","tz":"2026-01-31T08:00:00Z","s":{"a":[1,null]},"m":{"k":true}}]',
    );
  });

  test('keeps text from becoming a formula in CSV, and from steering a terminal', async () => {
    const box = new Sandbox();
    const query = `SELECT '=1+1' AS "@a", -5 AS b, '-5' AS c, 'x,"y"' AS d, '' AS e, NULL AS f, chr(27) AS g`;
    expect((await box.cli('query', query, '--format', 'csv')).stdout).toBe(
      `'@a,b,c,d,e,f,g\n'=1+1,-5,'-5,"x,""y""","",,\x1b\n`,
    );
    expect((await box.cli('query', query)).stdout).toContain('\\x1b');
  });
});

test('the demo runs every job, twice, and keeps out of a home that is in use', async () => {
  const box = new Sandbox();
  await box.cli('mismo', box.write('a.dat', event('REAL')));
  for (const expected of ['succeeded', 'earlier demo']) {
    const { status, stdout } = await box.cli('demo');
    expect(status).toBe(0);
    expect(stdout.split(expected)).toHaveLength(catalog.length + 1);
    expect(stdout).toContain('AM-5001');
  }
  expect(await box.rows('SELECT event_id FROM event_meta')).toEqual([['REAL']]);
});

test('runs and queries started together take turns', async () => {
  const box = new Sandbox();
  await box.cli('regulatory', box.writeAll('bank', BANK));
  const results = await Promise.all([
    ...range(3).map((n) => box.cli('mismo', box.write(`${n}.dat`, event(n) + event('SHARED')))),
    box.cli('regulatory', 'bank', '--force'),
    box.cli('query', 'SELECT count(*) AS n FROM aml_customer_transactions', '--format', 'csv'),
  ]);
  expect(results.map(({ status }) => status)).toEqual([0, 0, 0, 0, 0]);
  expect(results[4].stdout).toBe('n\n6\n');
  expect(await box.rows('SELECT count(*) FROM event_meta')).toEqual([[4]]);
});

test('repeating a command that was killed while delivering finishes and reports that run', async () => {
  const box = new Sandbox();
  box.write(
    'a.dat',
    range(5000)
      .map((n) => event(n))
      .join(''),
  );
  const { child, done } = box.start('mismo', 'a.dat');
  while (!existsSync(box.path('home/mismo')) && child.exitCode === null) await sleep(2);
  child.kill('SIGKILL');
  await done;

  const report = JSON.parse((await box.cli('mismo', 'a.dat', '--json')).stdout);
  expect(report).toMatchObject({
    status: 'succeeded',
    accepted: 5000,
    warnings: [expect.stringContaining('interrupted')],
  });
  expect(Object.keys(box.files('home/mismo')).filter((name) => name.endsWith('.xml'))).toHaveLength(5000);
});

test.each([
  [true, ['[##........] Reading records: 29% of 1,000 rows, 490 a second, about 2 s left']],
  [false, []],
])('with isTTY %s the progress bar shows %j', (isTTY, lines) => {
  const written = [];
  vi.useFakeTimers();
  vi.spyOn(process, 'stderr', 'get').mockReturnValue({
    isTTY,
    write: (text) => written.push(text.replace('\r\x1b[K', '')),
  });
  onTestFinished(() => void [vi.useRealTimers(), vi.restoreAllMocks()]);
  const job = mismo;
  const [step, now] = ['stage-records', Date.now()];
  const stepsDone = job.steps.findIndex(({ name }) => name === step);
  new ProgressBar(job).update(
    { request: {}, startedAt: now },
    { step, stepsDone, chunksDone: 5, chunks: 10, since: now + 500, records: 1000 },
  );
  vi.advanceTimersByTime(600);
  expect(written).toEqual(lines);
});

test('init refuses a folder that is not empty, or a file, and changes nothing', async () => {
  const box = new Sandbox();
  box.write('mine/.hidden', 'mine');
  expect(await box.cli('init', 'mine')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('mine is not empty'),
  });
  expect(await box.cli('init', 'mine/.hidden')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('not a folder'),
  });
  expect(box.files('.')).toEqual({ 'mine/.hidden': 'mine' });
});

test.each([
  ['18.20.4', 2],
  ['20.18.3', 2],
  ['20.19.0', 0],
  ['22.1.0', 0],
])('on Node %s the command exits %i', async (version, status) => {
  const box = new Sandbox();
  const pretence = box.write(
    'version.cjs',
    `Object.defineProperty(process.versions, 'node', { value: '${version}' });`,
  );
  vi.stubEnv('NODE_OPTIONS', `--require ${pretence}`);
  onTestFinished(() => void vi.unstubAllEnvs());
  const stderr =
    status === 0 ? '' : `error: Millrace needs Node 20.19 or newer, and this is ${version}. Install a newer one.\n`;
  expect(await box.cli('--version')).toMatchObject({ status, stderr });
});

test('--help is the help of the built program, with every job', async () => {
  const box = new Sandbox();
  const help = await box.cli('--help');
  expect(help).toEqual(await box.cli('help'));
  for (const job of catalog) expect(help.stdout).toContain(`\n  ${job.name} `);
});

test("SHOW TABLES lists curate's tables too, by the names that a query needs, and no stored version", async () => {
  const drill = new Drill(scenarioOf('curate'));
  await drill.load(1);
  await drill.run(regulatory, drill.writeAll('bank', BANK));
  const tables = ['lines', 'lines__watermarks', 'orders', 'orders__watermarks'].map((name) => `silver_api.${name}`);
  const expected = ['aml_customer_transactions', 'branch_summary_report', ...tables].map((name) => ({ name }));
  for (const text of ['SHOW TABLES', '/* all */ show\n tables;']) expect(await drill.query(text)).toEqual(expected);
});
