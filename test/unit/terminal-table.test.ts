import { expect, test } from 'vitest';
import { writeQuery } from '../../cli/formats/write-query.ts';
import { tableOf } from '../../cli/terminal/table.ts';
import { Engine } from '../../layers/duckdb/engine.ts';

test('columns line up under wide and combining characters', () => {
  const rows = [
    ['東京', '1'],
    ['e\u0301', '2'],
  ];
  expect(tableOf(['a', 'n'], rows)).toBe('a     n\n----  -\n東京  1\ne\u0301     2\n');
});

test('a small result is one table, although DuckDB gives it in several batches', async ({ onTestFinished }) => {
  const engine = new Engine({ spillFolder: '', memoryMib: 128 });
  onTestFinished(() => engine.close());
  let printed = '';
  const write = async (text) => (printed += text);
  await engine.connected((connection) => writeQuery(connection, "SELECT 'x' a UNION ALL SELECT 'x'", 'table', write));
  expect(printed).toBe('a\n-\nx\nx\n(2 rows)\n');
});
