import { expect, test } from 'vitest';
import { holdsId, maskIds } from '../../layers/core/erasure/words.ts';

const setOf = (...ids) => [{ lengths: ids.map(({ length }) => length), has: (text) => ids.includes(text) }];

test.each([
  ['K100', 'K100', true],
  ['K100', 'a,K100,b', true],
  ['K100', 'K1000,AK100,K100_2,éK100', false],
  ['LN-7', '"loan":"LN-7"', true],
  ['%', '50%', false],
  ['%', 'a,%,b', true],
  ['a.c', 'abc', false],
  ['René', String.raw`{"name":"Ren\u00e9"}`, true],
  ['K100', String.raw`"first\nK100"`, true],
  ['a"b', '"a""b"', true],
  ['a/b', String.raw`"a\/b"`, true],
  ['😀', '😁😀', true],
])('the id %s is a whole word of %s: %s', (id, text, isHeld) => {
  expect(holdsId(text, setOf(id))).toBe(isHeld);
});

test('ids that overlap are masked together', () => {
  expect(maskIds('in/a-b-c/ab/a-b.csv', setOf('a-b', 'b-c'))).toBe('in/[erased]/ab/[erased].csv');
});
