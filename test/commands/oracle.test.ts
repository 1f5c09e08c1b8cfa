import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { regulatory } from '../../functions/regulatory/job.ts';
import { bundled } from '../../layers/base/bundled.ts';
import { oracleContract } from '../contract/oracle.ts';
import { ORACLE_LOGIN, OracleStandIn } from '../oracle/stand-in-server.ts';
import '../oracle/use-stand-in.ts';
import { BANK, BANK_TABLES, SUMMARY, SUMMARY_QUERY } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';

let oracle = new OracleStandIn();
beforeEach(async () => {
  oracle = await OracleStandIn.start();
  onTestFinished(() => oracle.stop());
  vi.stubEnv('ORACLE_USER', ORACLE_LOGIN.username);
  vi.stubEnv('ORACLE_PASSWORD', ORACLE_LOGIN.password);
});

describe('the stand-in', () => oracleContract(() => oracle));

async function withBank() {
  const box = new Sandbox();
  await oracle.load(box.writeAll('in', BANK), BANK_TABLES);
  const run = (options, others) =>
    box.run(regulatory, [], {
      oracle: { connectString: oracle.connectString, schema: 'bank', ...options },
      ...others,
    });
  return { box, run };
}

const addTransactions = (count) =>
  oracle.run(
    `INSERT INTO "TRANSACTION" SELECT 1000 + n, 11, 'FEE', 1, DATE '2026-01-01' FROM range(${count}) AS numbers(n)`,
  );

test('Oracle gives the reports, counts, warnings and figures that files give, whatever their settings', async () => {
  const { box, run } = await withBank();
  const outcome = async ({ read, accepted, warnings, metrics }) => [
    { read, accepted, warnings, metrics },
    await box.rows('FROM aml_customer_transactions ORDER BY ALL'),
    await box.rows(SUMMARY_QUERY),
  ];
  const fromOracle = await run({ rowsPerRange: 2 }, { decimalMark: 'comma', encoding: 'utf-16le' });
  expect(new Set(fromOracle.inputs.map(({ asOf }) => asOf))).toEqual(new Set(['SCN 9007199254740993']));
  const found = await outcome(fromOracle);
  expect(found[2]).toEqual(SUMMARY);
  expect(found).toEqual(await outcome(await box.run(regulatory, box.path('in'))));
});

test('bad rows stop the run, and are shown with their table and their place in key order', async () => {
  const { box, run } = await withBank();
  await oracle.run("INSERT INTO BRANCH VALUES (NULL, NULL), (8, 'Lock')");
  expect((await run({ rowsPerRange: 2 })).error).toMatch(
    /BRANCH_ID is a duplicate key \(2 rows\); BRANCH.BRANCH_ID is null \(1 row\)/,
  );
  expect(await box.rejects()).toMatchObject([
    { file: 'BANK.BRANCH', line: 4, raw: '{"BRANCH_ID":"8","BRANCH_NAME":"Lock"}' },
    { line: 5 },
    { line: 7, raw: '{"BRANCH_ID":null,"BRANCH_NAME":null}' },
  ]);
});

test('rows come 10,000 at a time, over no more connections than allowed, and all are closed', async () => {
  const { run } = await withBank();
  await addTransactions(60_000);
  expect(await run({ rowsPerRange: 15_000, connections: 2 }, { chunkSizeBytes: 100_000 })).toMatchObject({
    accepted: 60_021,
  });
  expect(oracle).toMatchObject({ largestFetch: 10_000, mostSessions: 2, openSessions: 0 });
});

test('a connection that breaks in mid-table is made again, and no row comes twice', async () => {
  const { run } = await withBank();
  await addTransactions(25_000);
  oracle.faults = [
    { on: /connect/, code: 'ORA-12516' },
    { on: /"TRANSACTION".* T /, after: 2, code: 'NJS-500' },
  ];
  expect([await run({}, { chunkSizeBytes: 100_000 }), oracle.faults]).toMatchObject([
    { status: 'succeeded', accepted: 25_021 },
    [],
  ]);
});

test.each([
  [/DBMS_FLASHBACK/, undefined, 'ORA-00904', 'GRANT EXECUTE ON DBMS_FLASHBACK'],
  [/"ACCOUNT"/, undefined, 'ORA-01031', 'GRANT READ, FLASHBACK ON BANK.ACCOUNT'],
  [/"BRANCH".* T /, 1, 'ORA-01555', 'UNDO_RETENTION'],
  [/connect/, undefined, 'NJS-533', 'tcps://'],
  [/"BRANCH".* T /, 0, 'ORA-04031', 'failed (ORA-04031)'],
])(
  '%s failing after %s fetches with %s is not retried, is explained, and changes no report',
  async (on, after, code, advice) => {
    const { box, run } = await withBank();
    await run();
    await oracle.run('UPDATE "TRANSACTION" SET AMOUNT = 1');
    oracle.faults = [{ on, after, code }];
    const failed = await run();
    expect([failed.status, failed.error]).toEqual(['failed', expect.stringContaining(advice)]);
    expect(JSON.stringify(box.files('home/runs'))).not.toContain(ORACLE_LOGIN.password);
    expect([await box.rows(SUMMARY_QUERY), box.files('home/work')]).toEqual([SUMMARY, {}]);
  },
);

test('a wrong password is tried once, as more tries would lock the account', async () => {
  const { run } = await withBank();
  vi.stubEnv('LOGIN', JSON.stringify({ ...ORACLE_LOGIN, password: 'a-wrong-one' }));
  expect([(await run({ secret: 'env:LOGIN' })).error, oracle.connects]).toEqual([
    expect.stringContaining('refused the sign-in'),
    1,
  ]);
  expect((await run({ secret: 'env:ABSENT' })).error).toMatch('The secret env:ABSENT is not set.');
});

test('the command reads the database of the settings if it is given no folder', async () => {
  const { box } = await withBank();
  box.write(
    'templates/environments.json',
    JSON.stringify({ local: { jobs: { regulatory: { oracle: oracle.connectString } } } }),
  );
  const args = [
    '--import',
    bundled('test/oracle/use-stand-in.ts'),
    bundled('cli/main.ts'),
    '--home',
    box.home,
    'regulatory',
  ];
  await promisify(execFile)(process.execPath, args, { cwd: box.folder });
  expect(await box.rows(SUMMARY_QUERY)).toEqual(SUMMARY);
});
