import type { Run } from '../core/workflow/run.ts';
import { sparkTypeOf } from '../spark-sql/column-types.ts';
import { Refusal } from '../spark-sql/refusal.ts';
import { fieldsReadBy, prepareEngine, translateCondition } from '../spark-sql/translate.ts';
import type { Column } from '../sql/index.ts';
import { type ScalarColumn, type Sql, sql } from '../sql/index.ts';

/** A column that a user's condition can read. Its values are in the staged `column`, or else in one of its own name. */
export type ReadableColumn = Column & { column?: string };

export const asFields = (columns: ReadableColumn[]) =>
  columns.map(({ name, type, column }) => ({ name, type: sparkTypeOf(type), column }));

/** The names of the columns that a Spark SQL condition reads. `refuse` is told why, if it does not fit them. */
export function columnsReadBy(condition: string, columns: ScalarColumn[], refuse?: (why: string) => void): string[] {
  try {
    return fieldsReadBy(condition, asFields(columns)).map(({ name }) => name);
  } catch (error) {
    if (!(error instanceof Refusal) || !refuse) throw error;
    refuse(error.message);
    return [];
  }
}

/** For DuckDB: whether a row meets a Spark SQL condition. It does not if that gives null. */
export async function meets({ engine, startedAt }: Run, condition: string, columns: ReadableColumn[]): Promise<Sql> {
  await prepareEngine(engine);
  return sql`coalesce(${translateCondition(condition, asFields(columns), startedAt)}, false)`;
}
