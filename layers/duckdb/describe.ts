import { type Column, duckdbDialect, type Sql, sql } from '../sql/index.ts';
import type { Engine } from './engine.ts';

/** A query's columns, in the nearest types that a table can have. */
export function describe(engine: Engine, query: Sql): Promise<Column[]> {
  return engine.connected(async (connection) => {
    // It loads DuckDB, which --help should not wait for.
    const { columnType } = await import('./column-type.ts');
    const result = await connection.run(sql`FROM (${query}) LIMIT 0`.render(duckdbDialect));
    return result.columnNames().map((name, n) => ({ name, type: columnType(result.columnType(n)) }));
  });
}
