import { expect, test } from 'vitest';
import { Histories } from '../support/histories.ts';

const COLUMNS = { k: 'STRING', v: 'STRING', n: 'STRING', op: 'STRING', at: 'TIMESTAMP', seq: 'INT' };
const TARGET = { sources: ['a', 'b'], except_columns: ['op', 'at'], delete_condition: "op = 'D'" };
const EARLY = '2026-01-01T00:00:00.000001Z';
const LATE = '2026-01-01T00:00:00.000002Z';
const HEADER = `${Object.keys(COLUMNS)}\n`;
const BEFORE = [
  ['1', 'x', '07', 1, 2],
  ['1', 'x', '8', 2, null],
];

async function loaded() {
  const box = new Histories(COLUMNS, TARGET);
  await box.load({
    'a.csv': `${HEADER}1,y,8,U,${EARLY},2\n`,
    'b.csv': `${HEADER}1,x,07,U,${LATE},1\n1,x,8,X,${EARLY},2\n`,
  });
  expect(await box.history()).toEqual(BEFORE);
  return box;
}

test.each([
  [
    'target.keys from (k) to (k, n)',
    {},
    { keys: ['k', 'n'] },
    [
      ['1', 'x', '07', 1, null],
      ['1', 'x', '8', 2, null],
    ],
  ],
  [
    'target.sequence_by from (seq) to (at)',
    {},
    { sequence_by: 'at', except_columns: ['seq'] },
    [
      ['1', 'x', '07', LATE, null],
      ['1', 'x', '8', EARLY, LATE],
    ],
  ],
  ['target.scd_type from (2) to (1)', {}, { scd_type: 1 }, [['1', 'x', '8']]],
  ['the tracked columns from (n, v) to (v)', {}, { track_history_except_columns: ['n'] }, [['1', 'x', '8', 1, null]]],
  [
    "target.delete_condition from (op = 'D') to (op = 'X')",
    {},
    { delete_condition: "op = 'X'" },
    [['1', 'x', '07', 1, 2]],
  ],
  [
    'the order of sources from (a, b) to (b, a)',
    {},
    { sources: ['b', 'a'] },
    [
      ['1', 'x', '07', 1, 2],
      ['1', 'y', '8', 2, null],
    ],
  ],
  [
    'the dtype of n from (STRING) to (LONG)',
    { n: 'LONG' },
    {},
    [
      ['1', 'x', 7, 1, 2],
      ['1', 'x', 8, 2, null],
    ],
  ],
])('a change of %s is refused, and --rebuild makes it from the log alone', async (change, columns, target, after) => {
  const box = (await loaded()).describe({ ...COLUMNS, ...columns }, { ...TARGET, ...target });
  const { status, error } = await box.load();
  expect([status, await box.history()]).toEqual(['failed', BEFORE]);
  expect(error).toContain(`means: ${change}`);
  expect(error).toContain('--rebuild');

  box.write('empty/_SUCCESS', '');
  const rebuilt = await box.cli('scd2', 'empty', '--metadata', 'metadata.json', '--rebuild');
  expect([rebuilt.status, await box.history()]).toEqual([0, after]);
  expect(await box.load()).toMatchObject({ status: 'skipped' });
});

test.each([
  [{ v: 'INT' }, {}, 'a value of v that is no INT'],
  [{ w: 'INT' }, { keys: ['k', 'w'] }, 'no value for the key w'],
])('a rebuild that stored events do not fit changes nothing: %j', async (columns, target, why) => {
  const box = (await loaded()).describe({ ...COLUMNS, ...columns }, { ...TARGET, ...target });
  expect((await box.load({}, { rebuild: true })).error).toContain(why);
  expect(await box.history()).toEqual(BEFORE);
  expect(await box.describe(COLUMNS, TARGET).load()).toMatchObject({ status: 'skipped' });
});

test('a new column is null in what is stored, and is tracked from then on', async () => {
  const box = (await loaded()).describe({ w: 'DOUBLE', ...COLUMNS }, TARGET);
  expect(await box.load()).toMatchObject({ status: 'succeeded', read: 0 });
  expect(await box.history()).toEqual(BEFORE.map((row) => [null, ...row]));
  await box.load({ 'a/new.csv': `w,${HEADER}0.5,1,x,8,U,,3\n` });
  expect(await box.history()).toEqual([
    [0.5, '1', 'x', '8', 3, null],
    [null, '1', 'x', '07', 1, 2],
    [null, '1', 'x', '8', 2, 3],
  ]);
});

test('a source can be added and another retired, whose events keep their rank', async () => {
  const box = (await loaded()).describe(COLUMNS, { ...TARGET, sources: ['a', 'c'] });
  await box.load({ 'c.csv': `${HEADER}1,z,9,U,,1\n` });
  expect(await box.history()).toEqual([
    ['1', 'x', '8', 2, null],
    ['1', 'z', '9', 1, 2],
  ]);
});

test('a column that leaves the metadata stays in the log, and can come back', async () => {
  const { n: _, ...fewer } = COLUMNS;
  const box = (await loaded()).describe(fewer, TARGET);
  await box.load({ 'a/new.csv': 'k,v,op,at,seq\n2,q,U,,1\n' }, { rebuild: true });
  expect(await box.history()).toEqual([
    ['1', 'x', 1, null],
    ['2', 'q', 1, null],
  ]);
  await box.load({ 'a/newer.csv': 'k,v,op,at,seq\n2,,D,,4\n' });
  await box.describe(COLUMNS, TARGET).load({}, { rebuild: true });
  expect(await box.history()).toEqual([...BEFORE, ['2', 'q', null, 1, 4]]);
});

test("two entities load the same files, and neither may take the other's log for its table", async () => {
  const box = await loaded();
  expect(await box.describe(COLUMNS, { ...TARGET, table_name: 'second' }).load()).toMatchObject({ read: 3 });
  expect((await box.describe(COLUMNS, { ...TARGET, table_name: 'second__events' }).load()).error).toContain(
    'second__events belongs to the job scd2 (scd2-second)',
  );
});
