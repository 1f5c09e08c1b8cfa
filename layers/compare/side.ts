import { describe } from '../duckdb/describe.ts';
import type { Engine } from '../duckdb/engine.ts';
import { type Column, conformed, type Sql, sql } from '../sql/index.ts';

/** One of the two things that are compared, in the types that a table can have. */
export interface Side {
  rows: Sql;
  columns: Column[];
}

export async function sideOf(engine: Engine, query: Sql): Promise<Side> {
  const columns = await describe(engine, query);
  return { rows: sql`(${conformed(query, columns)})`, columns };
}

/** The column in which the old job's rows carry the path that they were read from. */
export const FILE = 'millrace_old_file';
