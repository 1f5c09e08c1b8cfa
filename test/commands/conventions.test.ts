import { rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { scd2 } from '../../functions/scd2/job.ts';
import { Histories } from '../support/histories.ts';

/* Each has a row that could be read both ways, a row that proves one reading, and what the first then means. */
const CASES = [
  {
    convention: 'dateOrder',
    type: 'DATE',
    unclear: '03/04/2026,',
    proof: '25/03/2026,',
    reading: 'day-first',
    flag: '--date-order',
    meant: '2026-04-03',
    contrary: { proof: '03/25/2026,', reading: 'month-first', meant: '2026-03-04' },
  },
  {
    convention: 'decimalMark',
    type: 'DOUBLE',
    unclear: '"9,500",',
    proof: '"7,25",',
    reading: 'comma',
    flag: '--decimal-mark',
    meant: 9.5,
    contrary: { proof: '7.25,', reading: 'point', meant: 9500 },
  },
  {
    convention: 'null',
    type: 'STRING',
    unclear: 'NULL,',
    proof: 'x,NULL',
    reading: 'NULL',
    flag: '--null',
    meant: null,
  },
  {
    convention: 'escape',
    type: 'STRING',
    unclear: String.raw`"a\\b, c",`,
    proof: String.raw`"say \"hi\", please",`,
    reading: 'backslash',
    flag: '--escape',
    meant: String.raw`a\b, c`,
  },
];

const csv = (key, row) => `k,seq,v,n\n${key},1,${row}\n`;
const open = (type) => new Histories({ k: 'STRING', seq: 'INT', v: type, n: 'INT' });
const storedValue = async (box, key) => (await box.rows(`SELECT v FROM history WHERE k = '${key}'`))[0][0];

describe.each(CASES)('$convention', ({ convention, type, unclear, proof, reading, flag, meant }) => {
  const decisionOf = ({ conventions }) => conventions.find((each) => each.setting === convention);

  test('stops the run while nothing shows it, and is stated only once', async () => {
    const box = open(type);
    const stopped = await box.load({ 'a/1.csv': csv('A', unclear) });
    expect(stopped.error).toMatch(new RegExp(`1.csv has at line 2 .*${flag}`));
    expect(await box.files('home/ledger')).toEqual({});
    expect(decisionOf(await box.load({}, { [convention]: reading }))).toMatchObject({ reading, basis: 'stated' });
    const next = await box.load({ 'a/2.csv': csv('B', unclear) });
    expect([decisionOf(next), next.warnings]).toMatchObject([{ reading, basis: 'remembered' }, []]);
    expect([await storedValue(box, 'A'), await storedValue(box, 'B')]).toEqual([meant, meant]);
  });

  test.each([30, 2 ** 20])('is proved by a later file of the run, at a chunk size of %i', async (chunkSizeBytes) => {
    const box = open(type);
    const run = await box.load({ 'a/1.csv': csv('A', unclear), 'a/2.csv': csv('B', proof) }, { chunkSizeBytes });
    expect([run.accepted, decisionOf(run).basis, await storedValue(box, 'A')]).toEqual([2, 'proved', meant]);
  });

  test('is remembered from an earlier run, until that is rolled back', async () => {
    const box = open(type);
    const proving = await box.load({ 'a/1.csv': csv('A', proof) });
    const later = await box.load({ 'a/2.csv': csv('B', unclear) });
    expect(await storedValue(box, 'B')).toEqual(meant);
    for (const run of [later, proving]) await box.rollBack(scd2, run);
    rmSync(box.path('in/a/1.csv'));
    expect((await box.load()).error).toContain(flag);
  });
});

describe.each(CASES.filter(({ contrary }) => contrary))('$convention', (given) => {
  const { convention, type, unclear, proof, flag, contrary } = given;

  test('stops a run that proves both readings, and names both places', async () => {
    const { error } = await open(type).load({ 'a/1.csv': csv('A', proof), 'a/2.csv': csv('B', contrary.proof) });
    expect(error).toMatch(new RegExp(`\\d.csv proves .* at line 2, but .*\\d.csv proves .* at line 2.*${flag}`));
  });

  test('is not taken from memory once the source has contradicted itself', async () => {
    const box = open(type);
    await box.load({ 'a/1.csv': csv('A', proof) });
    await box.load({ 'a/2.csv': csv('B', contrary.proof) });
    expect((await box.load({ 'a/3.csv': csv('C', unclear) })).error).toContain('earlier files disagree');
    await box.load({}, { [convention]: contrary.reading });
    expect(await storedValue(box, 'C')).toEqual(contrary.meant);
  });
});

test('one source proves nothing for another', async () => {
  const box = new Histories({ k: 'STRING', seq: 'INT', v: 'DATE', n: 'INT' }, { sources: ['a', 'b'] });
  const run = await box.load({ 'a.csv': csv('A', '25/03/2026,'), 'b.csv': csv('B', '03/04/2026,') });
  expect(run.error).toMatch(/b.csv has at line 2 .*--date-order/);
});

test.each([
  ['DATE', '04/04/2026,', '2026-04-04'],
  ['STRING', 'Null,', 'Null'],
  ['STRING', '"NULL",', 'NULL'],
  ['DOUBLE', '0.125,', 0.125],
])('a %s such as %s needs no convention', async (type, row, meant) => {
  const box = open(type);
  expect([(await box.load({ 'a.csv': csv('A', row) })).warnings, await storedValue(box, 'A')]).toEqual([[], meant]);
});

test('a JSON number has a decimal point, whatever the source does in its text', async () => {
  const box = open('DOUBLE');
  await box.load({
    'a/1.json': '{"k": "A", "seq": 1, "v": 10.125, "n": 1}\n{"k": "B", "seq": 1, "v": "7,25", "n": 1}',
  });
  expect([await storedValue(box, 'A'), await storedValue(box, 'B')]).toEqual([10.125, 7.25]);
});
