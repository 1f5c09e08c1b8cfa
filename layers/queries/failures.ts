import { InputError, messageOf } from '../base/errors.ts';
import { fullName, type Table } from '../core/tables/table.ts';
import { isFaultOfTheStatement } from '../duckdb/failures.ts';

/** Names the user's query if DuckDB has failed on it. */
export const blamingQuery =
  (table: Table) =>
  (cause: unknown): never => {
    if (!isFaultOfTheStatement(cause)) throw cause;
    throw new InputError(`The query for ${fullName(table)} failed.`, {
      detail: messageOf(cause).split('\n')[0],
      cause,
    });
  };
