import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { writeLines } from '../../layers/duckdb/files.ts';
import { withReader } from '../../layers/duckdb/reader.ts';
import { sql } from '../../layers/sql/index.ts';

const written = (query) =>
  withReader(async ({ engine, scratch }) => {
    const path = scratch.file('txt');
    await engine.run(writeLines(query, path));
    return readFileSync(path, 'utf8');
  });

test('a line is written as it is, whatever CSV would quote or escape', async () => {
  const query = sql`SELECT unnest([${'"a",b\\"'}, '', ' #é😀 ', 'x' || chr(13) || chr(10) || chr(0)]) AS line`;
  expect(await written(query)).toBe('"a",b\\"\n\n #é😀 \nx\r\n\0\n');
});

test('sorted lines keep their order, also when several threads make them', async () => {
  const rows = 400_000;
  const query = sql`
    SELECT 'n' || n AS line
    FROM (SELECT i * 7919 % ${rows} AS n FROM range(${rows}) AS t(i) ORDER BY n)`;
  const lines = (await written(query)).trimEnd().split('\n');
  expect([lines.length, lines.findIndex((line, n) => line !== `n${n}`)]).toEqual([rows, -1]);
});
