import { expect, test } from 'vitest';
import { tableOf } from '../../cli/terminal/table.ts';

test('columns line up under wide and combining characters', () => {
  const rows = [
    ['東京', '1'],
    ['e\u0301', '2'],
  ];
  expect(tableOf(['a', 'n'], rows)).toBe('a     n\n----  -\n東京  1\ne\u0301     2\n');
});
