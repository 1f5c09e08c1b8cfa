/* The SQL builder. What it builds can be written in DuckDB's dialect and in Athena's. */
export * from './columns.ts';
export * from './dialect.ts';
export * from './rows.ts';
export * from './sql.ts';
