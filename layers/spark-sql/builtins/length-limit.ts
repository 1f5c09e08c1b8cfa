import { withCommas } from '../../base/plurals.ts';
import { duck, quoted, type Value } from '../value.ts';

const MAX_LENGTH = 10_000_000;

/**
 * For a function that builds an array or a text as long as a number says. DuckDB cannot spill one value, so a stray
 * number would take all the machine's memory.
 */
export function withinLength(name: string, length: Pick<Value, 'sql' | 'constant'>, result: string): string {
  if (Number(length.constant) <= MAX_LENGTH) return result;
  const message = `${name} refuses to build more than ${withCommas(MAX_LENGTH)} elements or characters`;
  return duck`CASE WHEN ${length.sql} > ${MAX_LENGTH} THEN error(${quoted(message)}) ELSE ${result} END`;
}
