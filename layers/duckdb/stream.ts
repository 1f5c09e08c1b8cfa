import type { DuckDBConnection, DuckDBValue, ResultReturnType } from '@duckdb/node-api';
import { MillraceError } from '../base/errors.ts';

/** Some rows of a result, with the names of its columns. */
export interface Batch {
  names: string[];
  rows: DuckDBValue[][];
}

// Spelt out, because importing the value would load DuckDB for every command.
const INVALID: typeof ResultReturnType.INVALID = 0;

/**
 * Streams a result that may not fit in memory, and throws if the query fails at any row. The first batch has no rows.
 *
 * Every streamed read must come through here. DuckDB's own stream ends at a late error just as it does after the last
 * row, and only the result's type shows which it was.
 */
export async function* streamQuery(connection: DuckDBConnection, query: string): AsyncGenerator<Batch> {
  const result = await connection.stream(query);
  const names = result.columnNames();
  yield { names, rows: [] };
  for await (const rows of result.yieldRows()) yield { names, rows };
  if (result.returnType === INVALID) await throwCause(connection, query);
}

/** The client gives no access to a stream's error. So the query runs once more, keeping no rows, to raise it. */
async function throwCause(connection: DuckDBConnection, query: string): Promise<never> {
  await connection.run(`EXPLAIN (ANALYZE) ${query}`);
  throw new MillraceError('A query broke off before its last row, and did not fail when it was repeated. Try again.');
}
