import { athenaName } from '../column-types.ts';
import {
  bitsOf,
  isArray,
  isDecimal,
  isFloating,
  isIntegral,
  isNumeric,
  isTime,
  sparkName,
  type Type,
} from '../types.ts';
import { athena, athenaCast, type Pieces, type Value } from '../value.ts';

/** As `wrapped`: Athena's own integers fail when they overflow. `whole` is a decimal without places. */
export function wrappedOnAthena(whole: Pieces | Value, type: Type): Pieces {
  const half = 2n ** BigInt(bitsOf(type) - 1);
  const range = `DECIMAL '${2n * half}'`;
  return athenaCast(type, athena`((${whole}) % ${range} + DECIMAL '${3n * half}') % ${range} - DECIMAL '${half}'`);
}

/** Null if `whole` is out of the type's range. Athena's columns for TINYINT and SMALLINT are wider than those. */
export function fittedOnAthena(whole: Pieces | Value, type: Type): Pieces {
  return athenaCast(type, athena`TRY_CAST(${whole} AS ${sparkName(type)})`);
}

/** An integer in which sums and products of two longs fit. */
export const wideOnAthena = (integer: Value) => athena`CAST(${integer} AS decimal(19,0))`;

const isWidening = (from: Type, to: Type): boolean =>
  isArray(from) && isArray(to) ? isWidening(from.element, to.element) : isIntegral(from) && bitsOf(to) > bitsOf(from);

/** The casts whose every answer is Spark's. Athena reads and prints most texts in its own way. */
export function castOnAthena(value: Value, to: Type, isTry: boolean): Pieces | undefined {
  const from = value.type;
  const isExact = isIntegral(from) || isDecimal(from);
  const isPlain =
    isWidening(from, to) ||
    (isTime(from) && isTime(to)) ||
    (isFloating(to) && (isIntegral(from) || isFloating(from))) ||
    (to === 'string' && (isIntegral(from) || from === 'boolean')) ||
    (from === 'boolean' && (isIntegral(to) || isFloating(to)));
  if (isPlain) return athenaCast(to, value);
  if (isNumeric(from) && to === 'boolean') return athena`(${value} <> 0)`;
  if (isExact && isDecimal(to)) return athena`TRY_CAST(${value} AS ${athenaName(to)})`;
  // Only the way through text is exact for many digits.
  if (isDecimal(from) && isFloating(to)) return athenaCast(to, athenaCast('string', value));
  if (isTry && isExact && isIntegral(to))
    return fittedOnAthena(isDecimal(from) ? athena`truncate(${value})` : value, to);
  if (isTry || !isIntegral(to)) return undefined;
  if (isExact) return wrappedOnAthena(isDecimal(from) ? athena`truncate(${value})` : wideOnAthena(value), to);
  if (!isFloating(from) || bitsOf(to) < 32) return undefined;
  const limit = 2n ** BigInt(bitsOf(to) - 1);
  const saturated = athena`CASE WHEN is_nan(${value}) THEN 0
    WHEN ${value} >= ${limit}e0 THEN ${limit - 1n}
    WHEN ${value} <= -${limit}e0 THEN -${limit - 1n} - 1
    ELSE CAST(truncate(CAST(${value} AS double)) AS bigint) END`;
  return athenaCast(to, saturated);
}
