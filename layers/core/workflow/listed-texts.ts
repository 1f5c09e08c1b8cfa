import { writeFile } from 'node:fs/promises';
import { exactPath } from '../../duckdb/files.ts';
import { aliased, join, type Sql, sql } from '../../sql/index.ts';
import type { Table } from '../tables/table.ts';
import type { Run } from './run.ts';
import { writeChunkFile } from './staged-files.ts';

/** A statement may have 256 KiB on Athena, and may hold a list several times. */
const MAX_INLINE_CHARACTERS = 8000;

/** Stages rows of text that JavaScript has worked out, and gives them for the warehouse to read. */
export async function stageTexts(run: Run, name: string, columns: string[], rows: string[][]): Promise<Sql> {
  const table: Table = { name, columns: columns.map((column) => ({ name: column, type: 'text' })) };
  const path = run.scratch.file('json');
  await writeFile(path, rows.map((row) => `${JSON.stringify({ row })}\n`).join(''));
  const read = sql`
    SELECT ${aliased(columns.map((column, n) => [column, sql`"row"[${n + 1}]`]))}
    FROM read_ndjson(${exactPath(path)}, columns = {"row": 'varchar[]'}, hive_partitioning = false)`;
  await writeChunkFile(run, run.work.dataset(table), 0, read);
  return run.staged(table);
}

/** For the warehouse: whether a value is one of any number of texts. `name` tells the run's lists apart. */
export async function isOneOf(run: Run, value: Sql, name: string, texts: string[]): Promise<Sql> {
  if (texts.length === 0) return sql`false`;
  if (texts.join().length <= MAX_INLINE_CHARACTERS) return sql`${value} IN (${join(texts)})`;
  const rows = texts.map((text) => [text]);
  return sql`${value} IN (SELECT listed FROM ${await stageTexts(run, name, ['listed'], rows)} AS listed_texts)`;
}
