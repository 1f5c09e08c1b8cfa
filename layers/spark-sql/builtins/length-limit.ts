import { withCommas } from '../../base/plurals.ts';
import { duck, quoted, type Value } from '../value.ts';

const MAX_LENGTH = 10_000_000;

/**
 * An argument of a function that builds an array or a text of the given length. DuckDB cannot spill one value, so a
 * stray number would take all the machine's memory. A check around the call would come too late, as DuckDB works out a
 * call of literals even in a branch that is not taken.
 */
export function withinLength(
  name: string,
  argument: Value,
  length: Pick<Value, 'sql' | 'constant'> = argument,
): string {
  if (Number(length.constant) <= MAX_LENGTH) return argument.sql;
  const message = `${name} refuses to build more than ${withCommas(MAX_LENGTH)} elements or characters`;
  return duck`(CASE WHEN ${length.sql} > ${MAX_LENGTH} THEN error(${quoted(message)}) ELSE ${argument} END)`;
}
