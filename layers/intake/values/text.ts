import { name, type Sql, sql } from '../../sql/sql.ts';

const PADDING = String.raw`^[\s\p{Z}]+|[\s\p{Z}]+$`;

/** Without white space around it; NULL if nothing is left. Most values skip the pattern, which is slow. */
export function trimmed(text: Sql): Sql {
  return sql`
    CASE WHEN ascii(${text}) BETWEEN 33 AND 126 AND ascii(right(${text}, 1)) BETWEEN 33 AND 126 THEN ${text}
      ELSE nullif(regexp_replace(${text}, ${PADDING}, '', 'g'), '') END`;
}

/** Computes a value once for an expression that uses it many times. DuckDB has no `let`, but it has lambdas. */
export function using(variable: string, value: Sql, body: (value: Sql) => Sql): Sql {
  return sql`list_transform([${value}], lambda ${name(variable)}: ${body(name(variable))})[1]`;
}

export function matches(text: Sql, pattern: string): Sql {
  return sql`regexp_full_match(${text}, ${pattern})`;
}
