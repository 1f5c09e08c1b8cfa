import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { regulatory } from '../../functions/regulatory/job.ts';
import { ConfigurationError } from '../../layers/base/errors.ts';
import { intercepting } from '../support/faults.ts';
import { LENDING, lendingFiles } from '../support/lending.ts';
import { Sandbox } from '../support/sandbox.ts';

function lend(box, { queries, change, ...options } = {}, input = LENDING) {
  box.writeAll('.', lendingFiles(queries, change));
  return box.run(regulatory, box.writeAll('in', input), { definition: 'definition.json', ...options });
}

test("a definition's reports have the rows and the columns of their queries", async () => {
  const box = new Sandbox();
  const run = await lend(box, { chunkSizeBytes: 30 });
  expect(run).toMatchObject({ status: 'succeeded', read: 7 });
  expect(run.warnings).toEqual(['A loan is large in 1 row.', 'LOAN has no office in 1 row.']);
  expect(await box.rows('FROM lending ORDER BY 1')).toEqual([
    ['Oslo', 12.75, '12.75', 'a, c'],
    ['Riga', 1000, '1,000.00', 'b'],
  ]);
  expect(await box.rows('FROM typical')).toEqual([[6.375]]);
  expect(run.rows).toMatchObject([
    { table: 'lending', written: 2 },
    { table: 'typical', inOneFunction: expect.stringMatching(/^median has no exact translation for Athena \(line 1,/) },
  ]);
  expect(run.rows[0].inOneFunction).toBeUndefined();
});

test('a changed query is a change of settings, and rolling back brings the old columns back', async () => {
  const box = new Sandbox();
  await lend(box);
  expect(await lend(box)).toMatchObject({ status: 'skipped' });
  const changed = await lend(box, { queries: { lending: 'select count(*) loans from loan' } });
  expect(await box.query('FROM lending')).toEqual([{ loans: 4 }]);
  await box.rollBack(regulatory, changed);
  expect(await box.rows('SELECT city FROM lending ORDER BY 1')).toEqual([['Oslo'], ['Riga']]);
});

test('only the columns that a report reads are required and staged', async () => {
  const box = new Sandbox();
  const staged = new Set();
  const wrap = intercepting(async (name, [key, path], proceed) => {
    if (name === 'store.moveIn' && key.includes('staged/source_office/')) {
      for (const column of ['city', 'phone']) if (readFileSync(path).includes(column)) staged.add(column);
    }
    return proceed();
  });
  await lend(box, { wrap }, { ...LENDING, 'OFFICE.csv': 'OFFICE_ID,CITY,PHONE,OPENED\n7,Oslo,555,never\n' });
  expect([box.lastRun.status, [...staged]]).toEqual(['succeeded', ['city']]);

  const queries = { lending: 'select opened from office' };
  expect((await lend(box, { queries })).error).toMatch(/OPENED/);
  const change = ({ tables }) => Object.assign(tables.OFFICE, { optional: ['opened'] });
  expect(await lend(box, { queries, change })).toMatchObject({ status: 'succeeded' });
});

test('a report that would be empty stops the run with all reports untouched, unless it may be empty', async () => {
  const box = new Sandbox();
  await lend(box);
  const queries = {
    lending: 'select loan_id from loan where amount < 0',
    typical: 'select 1 amount from office limit 1',
  };
  expect((await lend(box, { queries })).error).toMatch(/lending would be empty.*mayBeEmpty/);
  expect([await box.rows('SELECT count(*) FROM lending'), await box.rows('FROM typical')]).toEqual([[[2]], [[6.375]]]);
  await lend(box, { queries, change: (definition) => Object.assign(definition, { mayBeEmpty: ['lending'] }) });
  expect([await box.rows('FROM lending'), await box.rows('FROM typical')]).toEqual([[], [[1]]]);
});

test('a reference that finds no row stops the run, and names the setting that relaxes it', async () => {
  const change = ({ tables }) => Object.assign(tables.LOAN, { references: { office_id: 'office' } });
  expect((await lend(new Sandbox(), { change })).error).toMatch(/LOAN has no office.*onFailure.*line 5 of .*LOAN.csv/);
});

test('a key of several columns may not be repeated', async () => {
  const box = new Sandbox();
  const change = ({ tables }) => Object.assign(tables.LOAN, { key: ['OFFICE_ID', 'REMARKS'] });
  expect(await lend(box, { change })).toMatchObject({ status: 'succeeded' });
  const run = await lend(box, { change }, { ...LENDING, 'LOAN.csv': `${LENDING['LOAN.csv']}5,7,1,a\n` });
  expect(run.error).toContain('LOAN.OFFICE_ID, REMARKS is a duplicate key (2 rows)');
  expect(run.metrics).toContainEqual({
    name: 'DuplicateCount',
    value: 1,
    unit: 'Count',
    dimensions: { table: 'LOAN' },
  });
});

test('a query that fails on a value names its report, and leaves all reports as they were', async () => {
  const box = new Sandbox();
  await lend(box);
  const queries = { lending: 'select 1 one', typical: "select to_number(city, '9') n from office" };
  expect((await lend(box, { queries })).error).toMatch(/The query for typical failed.*does not fit 9/);
  expect(await box.rows('SELECT count(*) FROM lending')).toEqual([[2]]);
});

const query = (lending) => ({ queries: { lending } });
const loan = (keys) => ({ change: ({ tables }) => Object.assign(tables.LOAN, keys) });

test.each([
  [query('select 1 a,\n  amont from loan'), /lending.sql: At line 2, column 3: .*Did you mean AMOUNT\?/],
  [query('select * from loans'), /can read only LOAN, OFFICE, not loans. Did you mean LOAN\?/],
  [query('select * from typical'), /can read only LOAN, OFFICE, not typical/],
  [query("select * from read_csv('/etc/hosts')"), /not read_csv/],
  [query('select sum(amount) from loan'), /needs an alias/],
  [query('select * from loan, office'), /two columns named office_id/],
  [loan({ key: 'LOANID' }), /definition.json, tables.LOAN.key: LOAN has no column LOANID. Did you mean LOAN_ID\?/],
  [loan({ columns: { LOAN_ID: 'BIGNT' }, references: {} }), /columns.LOAN_ID: .*Did you mean BIGINT\?/],
  [loan({ columns: { LOAN_ID: 'ARRAY<INT>' }, references: {} }), /cannot be of the type ARRAY<INT>/],
  [loan({ references: { OFFICE_ID: 'OFICE' } }), /Did you mean OFFICE\?/],
  [loan({ references: { REMARKS: 'OFFICE' } }), /REMARKS must have the type of OFFICE.OFFICE_ID/],
  [loan({ optional: ['LOAN_ID'] }), /never null, so it cannot be absent/],
  [{ change: ({ reports }) => Object.assign(reports, { LENDING: 'lending.sql' }) }, /LENDING is there twice/],
  [{ change: ({ reports }) => Object.assign(reports, { more: 'absent.sql' }) }, /absent.sql/],
  [{ change: ({ reports }) => Object.assign(reports, { '../x': 'lending.sql' }) }, /Expected letters, digits and _/],
])('mistake %# in a definition is found before any work', async (options, message) => {
  const running = lend(new Sandbox(), options);
  await expect(running).rejects.toThrow(ConfigurationError);
  await expect(running).rejects.toThrow(message);
});
