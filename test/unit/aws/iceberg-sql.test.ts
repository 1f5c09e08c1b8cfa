import { expect, test } from 'vitest';
import { createTable, keepSnapshots, upsertRows } from '../../../layers/adapters/aws/athena/iceberg-sql.ts';
import { athenaDialect, hiveDialect, name, sql } from '../../../layers/sql/index.ts';

const target = name('d', 't');
const nested = (field) => ({
  name: 't',
  columns: [{ name: 'from', type: { kind: 'struct', fields: [{ name: field, type: 'int' }] } }],
});

test("a column's name is quoted in DDL, and a field's only if it could be taken for code", () => {
  expect(createTable(target, nested('to'), 's3://b/t').render(hiveDialect)).toContain('(`from` struct<to:int>)');
  expect(createTable(target, nested('a>)'), 's3://b/t').render(hiveDialect)).toContain('struct<`a>)`:int>');
});

test('new and maintained tables are compacted from their first delete file on', () => {
  for (const statement of [createTable(target, nested('a'), 's3://b/t'), keepSnapshots(target, 7)])
    expect(statement.render(hiveDialect)).toContain("'optimize_rewrite_delete_file_threshold' = '1'");
});

test('a MERGE casts each nested value that it compares or inserts', () => {
  const rows = sql`SELECT * FROM staged`;
  const text = upsertRows(target, nested('a'), rows, ['from'], rows).render(athenaDialect);
  expect(text).toContain('ON CAST("stored"."from" AS row("a" integer)) = CAST(');
  expect(text).toContain('VALUES (CAST("changes"."from" AS row("a" integer)))');
});
