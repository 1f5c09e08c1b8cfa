import { failureMessage, isAnsi } from './mode.ts';
import { namesIn } from './plan/plan.ts';
import type { Type } from './types.ts';
import { athena, athenaCast, duck, type Pieces, quoted, separated, typed, type Value, withAthena } from './value.ts';

/* The SQL with which a query fails in ANSI mode. `why` ends its message. */

/** GROUP BY knows an expression by its SQL, and `a + b` is `b + a` there. */
const sorted = (operands: Value[]) => operands.toSorted((a, b) => (a.sql < b.sql ? -1 : 1));

const messageFor = (why: string, operands: Value[]) => quoted(failureMessage(why, duck`${sorted(operands)}`));

/** For DuckDB: fails whenever it is worked out. */
export const failure = (why: string, operands: Value[]) => `error(${messageFor(why, operands)})`;

const variable = (operands: Value[]) => sorted(operands).filter(({ constant }) => typeof constant !== 'string');

/** The result, or a failure if it is null although no operand is. The operands are used again, so should be cheap. */
export function failingIfNull(result: Value, operands: Value[], why: string): Value {
  const areThere = variable(operands).map((operand) => duck`${operand} IS NOT NULL`);
  const otherwise = `CASE WHEN ${areThere.join(' AND ') || 'true'} THEN ${failure(why, operands)} END`;
  const checked = typed(result.type, duck`coalesce(${result}, ${otherwise})`);
  return withAthena(checked, 'a check for ANSI mode', () =>
    failingIfNullOnAthena(athena`${result}`, result.type, operands, why),
  );
}

export function failingIfNullOnAthena(result: Pieces, type: Type, operands: Value[], why: string): Pieces {
  const areThere = ['true', ...variable(operands).map((operand) => athena`${operand} IS NOT NULL`)];
  const failing = athenaCast(type, `fail(${messageFor(why, operands)})`);
  return athena`coalesce(${result}, IF(${separated(areThere, ' AND ')}, ${failing}))`;
}

/** DuckDB takes no such value in some places, such as a PARTITION BY, unless it is a column. */
export const hasFailure = ({ sql }: Value) => /\berror\(/.test(sql);

/** Whether it may fail for some rows. What fails for its literals alone does so in Spark before any row is read. */
export const mayFail = ({ sql }: Value) => /(?<!WHEN true THEN )\berror\(/.test(sql);

/** In ANSI mode, makes DuckDB work the operands out even for a row whose result does not depend on them. */
export const evaluatedFirst = (operands: Value[], sql: string) =>
  isAnsi() ? duck`CASE WHEN hash(${operands}) IS NOT NULL THEN ${sql} END` : sql;

/**
 * Spark fails for a bad literal before it reads a row. DuckDB skips it if another operand is always null, unless it
 * is worked out first. A literal that does not fail is folded away with its test.
 */
export function literalsFirst(operands: Value[], sql: string): string {
  const hasColumn = (operand: Value) => namesIn(operand.sql).size > 0;
  const literals = operands.filter((operand) => hasFailure(operand) && !mayFail(operand) && !hasColumn(operand));
  const hasOthers = operands.some((operand) => operand.constant === undefined && !literals.includes(operand));
  if (literals.length === 0 || !hasOthers || operands.some(({ constant }) => constant === null)) return sql;
  return evaluatedFirst(literals, sql);
}
