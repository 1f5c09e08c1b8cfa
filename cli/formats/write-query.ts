import type { DuckDBConnection } from '@duckdb/node-api';
import type { Value } from '../../layers/duckdb/values.ts';
import { type Format, formatResult, type Result, type Write } from './format-result.ts';

/** Each batch is printed as a table with its own header, and DuckDB gives a batch for each file, however small. */
const BATCH_ROWS = 2048;

/** Writes a query's rows in batches. If the query fails late, this throws after some have been written. */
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
    let rows: Value[][] = [];
    for await (const more of stream.yieldRows()) {
      rows.push(...more.map((row) => row.map(plainValue)));
      if (rows.length < BATCH_ROWS) continue;
      yield { names, rows };
      rows = [];
    }
    yield { names, rows };
  }
  await formatResult(result(), format, write);
}
