import { join, name, type Sql, sql } from '../../sql/index.ts';

const NO_BREAK_SPACE = '\u00a0';
const PADDING = [' ', '\t', '\n', '\r', NO_BREAK_SPACE];

/** Without white space around it; NULL if nothing is left. Most values skip `trim`, which is slow. */
export function trimmed(text: Sql): Sql {
  const ends = PADDING.map((space) => sql`suffix(${text}, ${space})`);
  return sql`
    CASE WHEN ${text} < '!' OR prefix(${text}, ${NO_BREAK_SPACE}) OR ${join(ends, sql` OR `)}
      THEN nullif(trim(${text}, ${PADDING.join('')}), '') ELSE ${text} END`;
}

/** Whether `trimmed` gives NULL, for which only the first character of most values is looked at. */
export function isBlank(text: Sql): Sql {
  return sql`
    CASE WHEN ${text} >= '!' AND NOT prefix(${text}, ${NO_BREAK_SPACE}) THEN false
      ELSE coalesce(trim(${text}, ${PADDING.join('')}), '') = ''
    END`;
}

/** Computes a value once for an expression that uses it many times. DuckDB has no `let`, but it has lambdas. */
export function using(variable: string, value: Sql, body: (value: Sql) => Sql): Sql {
  return sql`list_transform([${value}], lambda ${name(variable)}: ${body(name(variable))})[1]`;
}

/** A list's texts with a separator between them. `array_to_string` is a macro, which would compute the list twice. */
export const joinedTexts = (list: Sql, separator: string) =>
  using('texts', list, (texts) => sql`array_to_string(${texts}, ${separator})`);

/** One way in which a system spells a value, and how that becomes the usual spelling. */
export interface Respelling {
  example: string;
  pattern: string;
  /** With `\1` for the pattern's first group. */
  usual: string;
}

/** Applies each respelling in turn. A value that needs none pays for one match. */
export function respelt(text: Sql, respellings: Respelling[]): Sql {
  const any = respellings.map(({ pattern }) => `(?:${pattern})`).join('|');
  const rewritten = respellings.reduce(
    (value, { pattern, usual }) => sql`regexp_replace(${value}, ${pattern}, ${usual})`,
    text,
  );
  return sql`CASE WHEN regexp_matches(${text}, ${any}) THEN ${rewritten} ELSE ${text} END`;
}

export function matches(text: Sql, pattern: string): Sql {
  return sql`regexp_full_match(${text}, ${pattern})`;
}
