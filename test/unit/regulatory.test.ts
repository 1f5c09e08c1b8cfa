import { expect, test } from 'vitest';
import { regulatory } from '../../functions/regulatory/job.ts';
import { intercepting } from '../support/faults.ts';
import { BANK, SUMMARY, SUMMARY_QUERY } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';

const plus = (added) =>
  Object.fromEntries(Object.entries(BANK).map(([file, text]) => [file, text + (added[file.slice(0, -4)] ?? '')]));

async function loaded() {
  const box = new Sandbox();
  const run = (files, options) => box.run(regulatory, box.writeAll('bank', files), options);
  return { box, run, first: await run(BANK) };
}

async function expectUntouched(box) {
  expect(await box.rows(SUMMARY_QUERY)).toEqual(SUMMARY);
  expect(await box.rows('SELECT count(*) FROM aml_customer_transactions')).toEqual([[6]]);
}

test('both reports have the columns, types and values of the spec', async () => {
  const { box, first } = await loaded();
  expect(first).toMatchObject({ status: 'succeeded', read: 21, accepted: 21 });
  await expectUntouched(box);
  expect(await box.rows('FROM aml_customer_transactions WHERE transaction_id = 103')).toEqual([
    [1, 'Café Müller', 11, 103, -2, 'REVERSAL', '2026-02-03'],
  ]);
  const types = async (table) => (await box.rows(`SELECT column_type FROM (DESCRIBE ${table})`)).join();
  expect(await types('aml_customer_transactions')).toBe('BIGINT,VARCHAR,BIGINT,BIGINT,DECIMAL(15,2),VARCHAR,DATE');
  expect(await types('branch_summary_report')).toBe('BIGINT,VARCHAR,BIGINT,DOUBLE,VARCHAR,VARCHAR,TIMESTAMP,DOUBLE');
  const [[loadDate]] = await box.rows('SELECT DISTINCT etl_load_date FROM branch_summary_report');
  expect(Date.parse(loadDate)).toBe(Date.parse(first.startedAt));
});

test('tables are found as files or folders in any letter case, and a missing one is named', async () => {
  const box = new Sandbox();
  const { 'BRANCH.csv': branches, 'ACCOUNT.csv': accounts, ...others } = BANK;
  const folder = box.writeAll('bank', { ...others, 'account/part-0': accounts, 'BRANCH_NOTES.txt': 'x' });
  expect((await box.run(regulatory, folder)).error).toContain('lacks BRANCH.* or BRANCH/');
  box.write('bank/Branch.txt', branches);
  await box.run(regulatory, folder, { chunkSizeBytes: 40 });
  await expectUntouched(box);
});

test.each([
  [{ CUSTOMER: ',Nobody,\n' }, 'CUSTOMER.CUSTOMER_ID is null (1 row)', [4]],
  [{ ACCOUNT: '11,2,8\n' }, 'ACCOUNT.ACCOUNT_ID is a duplicate key (2 rows)', [2, 6]],
  [{ ACCOUNT: '15,1.5,8\n' }, 'ACCOUNT.CUSTOMER_ID is not a 64-bit integer (1 row)', [6]],
  [{ TRANSACTION: '107,11,X,much,\n108,11,X,0.001,\n' }, 'TRANSACTION.AMOUNT is not a DECIMAL(15,2) (2 rows)', [8, 9]],
  [{ TRANSACTION: '107,11,X,1,2026-02-30\n' }, 'TRANSACTION.TRANSACTION_DATE is not a date (1 row)', [8]],
  [{ TRANSACTION: '107,11,DEP' }, 'TRANSACTION has a row with fewer fields than its header (1 row)', [8]],
  [{ BRANCH: '10, \n' }, 'BRANCH.BRANCH_NAME is null (1 row)', [7]],
])('bad rows stop the run and leave both reports untouched: %j', async (added, message, lines) => {
  const { box, run } = await loaded();
  const record = await run(plus(added), { chunkSizeBytes: 60 });
  expect(record).toMatchObject({ status: 'failed', rejected: lines.length, accepted: record.read - lines.length });
  expect(record.error).toContain(message);
  expect((await box.rejects()).map(({ line }) => line)).toEqual(lines);
  await expectUntouched(box);
});

test('doubtful rows are warned of, each with its count', async () => {
  const { run } = await loaded();
  const { warnings } = await run(plus({ TRANSACTION: '107,11,X,,\n', BRANCH_OPERATIONAL_DETAILS: '5,,,y\n99,,,\n' }));
  expect(warnings).toEqual([
    'BRANCH_OPERATIONAL_DETAILS.IS_ACTIVE is neither Y nor N in 2 rows.',
    'TRANSACTION.AMOUNT is null in 1 row.',
    'TRANSACTION.AMOUNT is negative in 1 row.',
    'BRANCH_OPERATIONAL_DETAILS has no branch in 1 row.',
  ]);
});

test('rows whose reference finds no row stop the run, and are its rejects', async () => {
  const { box, run } = await loaded();
  const { error } = await run(plus({ TRANSACTION: '108,99,X,1,\n109,,X,1,\n', ACCOUNT: '15,99,7\n16,1,99\n' }));
  expect(error).toMatch(/ACCOUNT has no branch.*ACCOUNT has no customer.*TRANSACTION has no account \(2 rows\)/);
  expect((await box.rejects()).map(({ raw }) => raw.split(',')[0]).sort()).toEqual(['108', '109', '15', '16']);
  expect(await box.rows('SELECT count(*) FROM aml_customer_transactions')).toEqual([[6]]);
});

test('a report that comes out short rolls both back and fails the run', async () => {
  const { box, run } = await loaded();
  const wrap = intercepting((name, [table], proceed) =>
    name === 'warehouse.replace' && table.name.startsWith('aml') ? proceed([table]) : proceed(),
  );
  const more = plus({ TRANSACTION: '107,14,X,1,\n' });
  expect((await run(more, { wrap })).error).toContain('aml_customer_transactions got 0 rows instead of 7');
  await expectUntouched(box);
  expect(await run(more)).toMatchObject({ status: 'succeeded', earlier: undefined });
});

test("the record has each table's figures, also when the run fails", async () => {
  const { run } = await loaded();
  const { metrics } = await run(plus({ CUSTOMER: '1,Again,\n1,,\n' }));
  const ofCustomer = metrics.filter(({ dimensions }) => dimensions.table === 'CUSTOMER');
  expect(
    Object.fromEntries(ofCustomer.map(({ name, dimensions, value }) => [dimensions.column ?? name, value])),
  ).toMatchObject({
    RowCount: 4,
    DuplicateCount: 2,
    CUSTOMER_ID: 0,
    NAME: 25,
    EMAIL: 75,
  });
});

test('a snapshot is skipped only if it and the settings equal the last successful run', async () => {
  const { run } = await loaded();
  const statuses = [];
  const more = plus({ BRANCH: '10,New\n' });
  for (const [files, options] of [
    [BANK],
    [plus({ BRANCH: '10,\n' })],
    [BANK],
    [more],
    [BANK],
    [BANK, { force: true }],
    [BANK, { dateOrder: 'day-first' }],
  ]) {
    statuses.push((await run(files, options)).status);
  }
  expect(statuses).toEqual(['skipped', 'failed', 'skipped', 'succeeded', 'succeeded', 'succeeded', 'succeeded']);
});
