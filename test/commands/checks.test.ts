import { describe, expect, test } from 'vitest';
import { mismo } from '../../functions/mismo/job.ts';
import { regulatory } from '../../functions/regulatory/job.ts';
import { sbdl } from '../../functions/sbdl/job.ts';
import { scd2 } from '../../functions/scd2/job.ts';
import { ConfigurationError } from '../../layers/base/errors.ts';
import { isOver } from '../../layers/core/workflow/guards.ts';
import { account, contractFiles, DAY, party } from '../support/contracts.ts';
import { source } from '../support/curate.ts';
import { BANK, event, range } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { metadataFor } from '../support/scd2.ts';

const NAME = `it's "small"; -- <b>`;

/** Each loads the numbers 1, 2 and 30, of which the last is on `line`, and gives those that it has `stored`. */
const JOBS = {
  mismo: {
    check: { expect: 'new_rate < 10' },
    line: 3,
    load: (box, options) =>
      box.run(mismo, box.write('a.dat', [1, 2, 30].map((n) => event(`E${n}`, { new_rate: n })).join('')), options),
    stored: 'SELECT new_rate FROM event_meta',
  },
  scd2: {
    check: { expect: 'V < 10' },
    line: 4,
    load(box, options) {
      const metadata = box.write('metadata.json', metadataFor({ k: 'LONG', seq: 'LONG', v: 'INT' }));
      return box.run(scd2, box.writeAll('in', { 'a.csv': 'k,seq,v\n1,1,1\n2,1,2\n3,1,30\n' }), {
        metadata,
        ...options,
      });
    },
    stored: 'SELECT v FROM history',
  },
  sbdl: {
    check: { table: 'Accounts', expect: 'int(account_id) < 10' },
    line: 4,
    load: (box, options) =>
      box.run(sbdl, box.writeAll('in', contractFiles(['1', '2', '30'].map((id) => account(id)))), {
        loadDate: DAY,
        ...options,
      }),
    stored: 'SELECT account_id::INT FROM sbdl_files_contracts',
  },
  curate: {
    check: { expect: 'n < 10' },
    line: 3,
    open: () => source({ t: 'select id, id as n from json' }),
    load: (_, options, { load }) =>
      load(
        [1, 2, 30].map((id) => ({ id })),
        options,
      ),
    stored: 'SELECT n FROM out_s.t',
  },
  regulatory: {
    check: { expect: 'amount < 10' },
    line: 4,
    load(box, options) {
      const tables = { LOAN: { key: 'ID', columns: { ID: 'INT', AMOUNT: 'INT' } } };
      box.write('loans.sql', 'select id from loan');
      const definition = box.write('definition.json', JSON.stringify({ tables, reports: { loans: 'loans.sql' } }));
      const input = box.writeAll('in', { 'LOAN.csv': 'ID,AMOUNT\n1,1\n2,2\n30,30\n' });
      return box.run(regulatory, input, { definition, ...options });
    },
    stored: 'SELECT id FROM loans',
  },
};

describe.each(Object.entries(JOBS))('%s', (_, { check, line, open, load, stored }) => {
  async function loaded(onFailure, options) {
    const site = open?.() ?? { box: new Sandbox() };
    const run = await load(site.box, { checks: [{ name: NAME, onFailure, ...check }], ...options }, site);
    const values = await site.box.rows(`${stored} ORDER BY 1`).catch(() => []);
    return { run, values: values.flat(), rejects: await site.box.rejects(run), box: site.box };
  }

  test('a check that warns counts the rows and loads them', async () => {
    const { run, values } = await loaded(undefined);
    expect(run).toMatchObject({
      status: 'succeeded',
      rejected: 0,
      checks: [{ name: NAME, onFailure: 'warn', failed: 1 }],
    });
    expect(run.warnings).toContainEqual(expect.stringMatching(/^1 row of \w+ failed the check "it's/));
    expect(run.metrics).toContainEqual(expect.objectContaining({ name: 'FailedCheck', value: 1 }));
    expect(values).toEqual([1, 2, 30]);
  });

  test('one that rejects keeps the row with its line, and loads the rest', async () => {
    const { run, values, rejects } = await loaded('reject', { chunkSizeBytes: 20, maxRejected: 1 });
    expect(run).toMatchObject({ status: 'succeeded', read: 3, accepted: 2, rejected: 1, checks: [{ failed: 1 }] });
    expect(rejects).toMatchObject([{ line, reason: `Check failed: ${NAME}` }]);
    expect(values).toEqual([1, 2]);
  });

  test('a function that fails for a value fails the run for good, and is named', async () => {
    const condition = `to_number(string(${check.expect}), '9') > 0`;
    const { run, values } = await loaded('warn', { checks: [{ ...check, name: NAME, expect: condition }] });
    expect([run.failure, values]).toMatchObject([
      { permanent: true, detail: expect.stringContaining('to_number') },
      [],
    ]);
  });

  test.each([
    ['fail', {}, `failed the check "${NAME}"`],
    ['reject', { maxRejected: '33%' }, 'rejected 1 of 3 records, and maxRejected is 33%'],
  ])('with %s and %o the run stops, keeps its rejects, and writes nothing', async (onFailure, options, message) => {
    const { run, values, rejects, box } = await loaded(onFailure, options);
    expect(run).toMatchObject({ status: 'failed', error: expect.stringContaining(message), checks: [{ failed: 1 }] });
    expect(rejects).toMatchObject([{ line }]);
    expect([values, box.files('home/mismo'), box.files('home/topics')]).toEqual([[], {}, {}]);
  });
});

test.each([
  [0, 0, 5, false],
  [0, 1, 5, true],
  ['7%', 7, 100, false],
  ['0.1%', 1, 1000, false],
  ['0.1%', 1, 999, true],
  ['0%', 0, 0, false],
])('whether the limit %s is passed by %i of %i is %s', (limit, count, whole, expected) => {
  expect(isOver(limit, count, whole)).toBe(expected);
});

test('a null fails a check, and a row that the job rejects is not checked', async () => {
  const box = new Sandbox();
  const file = box.write('a.dat', `${event('E1', { prior_rate: 1 })}${event('E2')}no event\n`);
  const run = await box.run(mismo, file, {
    checks: [{ name: 'prior', expect: 'prior_rate > 0', onFailure: 'reject' }],
  });
  expect(run.checks).toMatchObject([{ failed: 1 }]);
  expect(await box.rows('SELECT reject_type, reject_reason FROM reject_record ORDER BY 1')).toEqual([
    ['BUSINESS', 'Check failed: prior'],
    ['SCHEMA', 'Malformed line'],
  ]);
});

test('a run that accepts nothing and rejects something warns', async () => {
  const box = new Sandbox();
  expect((await box.run(mismo, box.write('a.dat', 'no event\n'))).warnings).toEqual([
    expect.stringContaining('No record was accepted, and 1 rejected'),
  ]);
});

test("scd2's deletes are not checked", async () => {
  const box = new Sandbox();
  const columns = { k: 'LONG', seq: 'LONG', v: 'INT', op: 'STRING' };
  const metadata = box.write('metadata.json', metadataFor(columns, { delete_condition: "op = 'D'" }));
  const input = box.writeAll('in', { 'a.csv': 'k,seq,v,op\n1,1,5,U\n1,2,,D\n' });
  const run = await box.run(scd2, input, {
    metadata,
    checks: [{ name: 'v', expect: 'v > 0', onFailure: 'fail' }],
  });
  expect(run).toMatchObject({ status: 'succeeded', accepted: 2 });
});

describe('sbdl', () => {
  const publish = (box, accounts, parties, options) =>
    box.run(sbdl, box.writeAll('in', contractFiles(accounts, parties)), {
      loadDate: DAY,
      changes: true,
      ...options,
    });

  test('a party that fails a check rejects its account, which is then not deleted', async () => {
    const box = new Sandbox();
    const accounts = [account('1'), account('2'), account('3', { active: 0 })];
    await publish(box, accounts, [party('1'), party('2')]);
    const checks = [
      { name: 'owner', table: 'parties', expect: "relation_type = 'OWNER'", onFailure: 'reject' },
      { name: 'active', table: 'accounts', expect: 'active_ind = 1', onFailure: 'fail' },
    ];
    const run = await publish(box, accounts, [party('1'), party('2', { type: 'HEIR' })], { checks });
    expect(run).toMatchObject({ status: 'succeeded', rejected: 1, sent: 0 });
    expect(await box.rejects()).toMatchObject([
      { line: 3, reason: expect.stringMatching(/owner \(.*parties.csv, line 3/) },
    ]);
  });

  test('more deletes than maxDeleted stop the run before it publishes', async () => {
    const box = new Sandbox();
    const accounts = range(4).map((n) => account(`${n}`));
    await publish(box, accounts, [], { maxDeleted: 0 });
    const sent = box.files('home/topics');
    const refused = await publish(box, accounts.slice(2), [], { maxDeleted: '49%' });
    expect(refused.error).toContain('would delete 2 of 4 accounts, and maxDeleted is 49%');
    expect(box.files('home/topics')).toEqual(sent);
    expect(await publish(box, accounts.slice(2), [], { maxDeleted: '50%' })).toMatchObject({ changes: { deletes: 2 } });
  });
});

describe('curate', () => {
  test("a record's other rows load, also after a window", async () => {
    const { load, rows } = source({
      t: 'select id, explode(xs) x, count(*) over () n from json',
      other: 'select id from json',
    });
    const checks = [{ name: 'small', table: 'T', expect: 'x < n', onFailure: 'reject' }];
    const run = await load(
      [
        { id: 1, xs: [1, 9] },
        { id: 2, xs: [2] },
      ],
      { checks },
    );
    expect(run).toMatchObject({
      rejected: 1,
      rows: [
        { written: 2, rejected: 1 },
        { written: 2, rejected: 0 },
      ],
    });
    expect(await rows('x')).toEqual([[1], [2]]);
  });

  test('a mistake in a check is found once the schema is known, and is one of the settings', async () => {
    const run = await source().load([{ id: 1, amount: 1 }], { checks: [{ name: 'a', expect: '0 < amont' }] });
    expect(run.failure).toMatchObject({
      inSettings: true,
      message: expect.stringMatching(/column 5.*Did you mean amount/),
    });
    expect(run.steps.map(({ name }) => name)).not.toContain('run-queries');
  });
});

test("regulatory's check can read a column that no report does, and does not hide a repeated key", async () => {
  const box = new Sandbox();
  const checks = [{ name: 'has email', table: 'customer', expect: 'email is not null', onFailure: 'reject' }];
  const run = await box.run(regulatory, box.writeAll('in', BANK), { checks });
  // The accounts of the rejected customer would vanish from the reports.
  expect(run).toMatchObject({ rejected: 3, error: expect.stringContaining('ACCOUNT has no customer (2 rows)') });
  expect((await box.rejects())[0].reason).toContain('has email');

  box.write('in/CUSTOMER.csv', `${BANK['CUSTOMER.csv']}1,Again,\n`);
  expect((await box.run(regulatory, box.path('in'), { checks })).error).toContain('is a duplicate key (2 rows)');
});

test.each([
  [
    [{ name: 'a', table: 'BRANCH', expect: 'true and\n citty = 1' }],
    /checks.json, 0.expect: .*line 2, column 2.*Did you mean CITY/,
  ],
  [[{ name: 'a', table: 'BRANCH', expect: 'city' }], /must be a boolean/],
  [[{ name: 'a', table: 'BRANCH', expect: 'count(*) > 1' }], /count cannot stand here/],
  [[{ name: 'a', table: 'BRANCH', expect: 'exists (select 1 from account)' }], /can read only its own columns/],
  [[{ name: 'a', table: 'BRANCHES', expect: 'true' }], /0.table: There is no table BRANCHES. Did you mean BRANCH\?/],
  [[{ name: 'a', expect: 'true' }], /Say which table it is for: CUSTOMER, ACCOUNT/],
  [[{ name: 'a', table: 'BRANCH', expect: 'true', onfailure: 'fail' }], /0.onfailure: There is no such key/],
  [range(2).map(() => ({ name: 'a', table: 'BRANCH', expect: 'true' })), /Two checks of BRANCH are named "a"/],
])('mistake %# in a check is found before any work', async (checks, message) => {
  const box = new Sandbox();
  const running = box.run(regulatory, 'nowhere', { checks: box.write('checks.json', JSON.stringify(checks)) });
  await expect(running).rejects.toThrow(ConfigurationError);
  await expect(running).rejects.toThrow(message);
});
