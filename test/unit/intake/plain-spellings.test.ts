import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { Engine } from '../../../layers/duckdb/engine.ts';
import { converterFor } from '../../../layers/intake/values/convert.ts';
import { join, sql } from '../../../layers/sql/sql.ts';
import { Sandbox } from '../../support/sandbox.ts';
import { seeded } from '../../support/seeded.ts';

const joined = (...choices) =>
  fc.tuple(...choices.map((texts) => fc.constantFrom(...texts))).map((all) => all.join(''));
const DAY = [
  ['2026', '2024', '0001', '9999', '12026'],
  ['-01', '-02', '-13', '-2'],
  ['-05', '-29', '-31'],
];

const numbers = joined(
  ['', '', '-', '+', ' ', '$'],
  ['0', '7', '007', '123', '1,234', '2147483648', '9223372036854775808', '1_000', '0x1F'],
  ['', '', '.', '.5', '.50', '.125', '.1255', '.12345', ',5', 'e2'],
);
const dates = joined(...DAY, ['', '', '', ' ', ' 10:15']);
const timestamps = joined(
  ...DAY,
  ['T', ' '],
  ['10:15:30', '23:59:59', '24:00:00', '10:15:60'],
  ['', '.1', '.12345', '.123456', '.1234567'],
  ['', 'Z', '+05:30', '-08:00', '+16:00'],
);

test.each([
  ['int', numbers],
  ['bigint', numbers],
  ['double', numbers],
  ['decimal(5,0)', numbers],
  ['decimal(15,2)', numbers],
  ['decimal(18,4)', numbers],
  ['date', dates],
  ['timestamp', timestamps],
])('the quick reading of a plain %s gives what the general one gives', async (type, texts) => {
  const engine = new Engine({ spillFolder: new Sandbox().path('spill'), memoryMib: 256 });
  onTestFinished(() => engine.close());
  const { plain, value, spellings, currency } = converterFor(type, { dateOrder: 'month-first', decimalMark: 'point' });
  const text = sql`given`;
  const rows = await engine.rows(sql`
    SELECT given,
      [CAST(${plain.value(text)} AS varchar), CAST(${plain.spellings?.(text) ?? 0} AS varchar), NULL] AS quick,
      [CAST(${value(text)} AS varchar), CAST(${spellings(text)} AS varchar), ${currency?.(text) ?? null}] AS general
    FROM unnest([${join(fc.sample(texts, seeded(2000)))}]) AS texts (given)
    WHERE ${plain.holds(text)}`);
  expect(rows.length).toBeGreaterThan(20);
  expect(rows.filter(({ quick, general }) => quick !== general)).toEqual([]);
});
