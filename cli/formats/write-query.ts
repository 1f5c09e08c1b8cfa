import type { DuckDBConnection } from '@duckdb/node-api';
import { type Format, formatResult, type Result, type Write } from './format-result.ts';

/** Writes a query's rows as DuckDB gives them. If the query fails late, this throws after some have been written. */
export async function writeQuery(
  connection: DuckDBConnection,
  query: string,
  format: Format,
  write: Write,
): Promise<void> {
  // It loads DuckDB, which --help should not wait for.
  const { plainValue } = await import('../../layers/duckdb/plain-values.ts');
  async function* result(): Result {
    const stream = await connection.stream(query);
    const names = stream.columnNames();
    yield { names, rows: [] };
    for await (const rows of stream.yieldRows()) yield { names, rows: rows.map((row) => row.map(plainValue)) };
  }
  await formatResult(result(), format, write);
}
