import { failingIfNull, failingIfNullOnAthena } from '../failures.ts';
import { sizeOf, truncatedTo } from '../intervals.ts';
import { isAnsi, withoutAnsi } from '../mode.ts';
import { refuse } from '../refusal.ts';
import { script } from '../scripts/script.ts';
import {
  bitsOf,
  duckName,
  isArray,
  isDecimal,
  isFloating,
  isIntegral,
  isInterval,
  isMap,
  isNested,
  isNumeric,
  isStruct,
  isTime,
  isYearMonth,
  sameType,
  sparkName,
  type Type,
} from '../types.ts';
import {
  allFieldsOf,
  duck,
  entry,
  mapFromEntries,
  mapped,
  mappedEntries,
  nullOf,
  packed,
  typed,
  unlessNull,
  using,
  type Value,
  withAthena,
} from '../value.ts';
import { alwaysFits, isAllowedInAnsi } from './ansi-rules.ts';
import { fromString } from './from-string.ts';
import { castOnAthena } from './on-athena.ts';
import { toText } from './to-string.ts';

/**
 * Spark's CAST. What does not fit wraps or becomes null, and in ANSI mode fails. With `isTry` it always becomes null.
 */
export function castTo(value: Value, to: Type, isTry = false): Value {
  const from = value.type;
  if (sameType(from, to)) return value;
  if (from === 'void') return nullOf(to);
  const subject = `a cast from ${sparkName(from)} to ${sparkName(to)}`;
  if (isAnsi() && !isAllowedInAnsi(from, to)) refuse(`ANSI mode does not allow ${subject}`);
  // A strict cast is one that is tried, and fails where that gives null.
  const isTried = isTry || isAnsi();
  const why = isAnsi() && !isTry && !alwaysFits(from, to) ? `a value cannot be cast to ${sparkName(to)}` : undefined;
  const cast = using(value, (shared) => {
    const sql = isNested(to) ? nested(shared, to, isTry) : withoutAnsi(() => flat(shared, to, isTried));
    const tried = typed(to, sql ?? refuse(`A cast from ${sparkName(from)} to ${sparkName(to)} is not supported`));
    // Spark makes null of NaN and the infinities even so.
    const given =
      isFloating(from) && isDecimal(to) ? typed(from, duck`CASE WHEN isfinite(${shared}) THEN 0 END`) : shared;
    return why ? failingIfNull(tried, [given], why) : tried;
  });
  const result = withAthena(cast, subject, () => {
    const tried = castOnAthena(value, to, isTried);
    return tried && why ? failingIfNullOnAthena(tried, to, [value], why) : tried;
  });
  // A whole number stays the same literal in a wider type, or as text.
  const isWidened = isIntegral(from) && (bitsOf(to) > bitsOf(from) || to === 'string');
  return isWidened && value.constant !== undefined ? { ...result, constant: value.constant } : result;
}

function flat(value: Value, to: Type, isTry: boolean): string | undefined {
  if (to === 'string') return toText(value, isTry);
  return value.type === 'string' ? fromString(value, to, isTry) : scalar(value, to, isTry);
}

/** Cuts a whole number of any size down to the type's bits, as Java does. */
export function wrapped(sql: string, type: Type): Value {
  const half = 2n ** BigInt(bitsOf(type) - 1);
  return typed(type, `((CAST(${sql} AS HUGEINT) + ${half}) & ${2n * half - 1n}) - ${half}`);
}

function scalar(value: Value, to: Type, isTry: boolean): string | undefined {
  const from = value.type;
  if (isInterval(from) || isInterval(to)) return ofInterval(value, to);
  if (isTime(from) && isTime(to)) return value.sql;
  if (from === 'date') return isNumeric(to) || to === 'boolean' ? 'NULL' : undefined;
  if (from === 'timestamp') {
    if (to === 'boolean') return duck`epoch_us(${value}) <> 0`;
    if (isIntegral(to)) return castTo(typed('bigint', epochSeconds(value)), to, isTry).sql;
    return isNumeric(to) ? castTo(typed('double', duck`epoch_us(${value}) / 1e6`), to).sql : undefined;
  }
  if (from === 'boolean')
    return isNumeric(to) ? duck`TRY_CAST(CAST(${value} AS INTEGER) AS ${duckName(to)})` : undefined;
  if (!isNumeric(from)) return undefined;
  if (to === 'boolean') return duck`${value} <> 0`;
  if (to === 'timestamp') {
    const micros = isIntegral(from)
      ? duck`CAST(${value} AS HUGEINT) * 1000000`
      : isDecimal(from)
        ? duck`trunc(CAST(${value} AS DECIMAL(38, ${Math.min(from.scale, 18)})) * 1000000)`
        : duck`trunc(CAST(${value} AS DOUBLE) * 1e6)`;
    // Java drops a decimal's high bits, and holds any other number to the range of a long. DuckDB's ends just short.
    const limit = 9_200_000_000_000_000_000n;
    const held = isDecimal(from)
      ? wrapped(micros, 'bigint').sql
      : `CAST(greatest(least(${micros}, ${limit}), -${limit}) AS BIGINT)`;
    const fits =
      isTry && isFloating(from) ? duck`abs(${micros}) <= ${limit}` : duck`isfinite(CAST(${value} AS DOUBLE))`;
    return duck`CASE WHEN ${fits} THEN make_timestamp(${held}) END`;
  }
  // By way of text, as Spark rounds what a double prints as, and DuckDB's own way to a double is not exact.
  if (isDecimal(to)) {
    if (!isFloating(from)) return duck`TRY_CAST(${value} AS ${duckName(to)})`;
    return using(typed('string', duck`CAST(${value} AS DOUBLE)`), (text) => {
      // DuckDB rounds 5e-05 up to 0.001.
      const exact = script('round', to, [text, to.scale, 'half-up']);
      return typed(
        to,
        duck`CASE WHEN contains(${text}, 'e') THEN ${exact} ELSE TRY_CAST(${text} AS ${duckName(to)}) END`,
      );
    }).sql;
  }
  if (isFloating(to)) {
    if (isDecimal(from)) return duck`CAST(${value} AS VARCHAR)`;
    return from === 'double'
      ? duck`CASE WHEN ${value} IS NOT NULL
        THEN coalesce(TRY_CAST(${value} AS FLOAT), sign(${value}) * CAST('inf' AS FLOAT)) END`
      : value.sql;
  }
  return isIntegral(to) ? toIntegral(value, to, isTry) : undefined;
}

/** A number counts the interval's last unit. */
function ofInterval(value: Value, to: Type): string | undefined {
  const from = value.type;
  if (isInterval(to)) {
    if (isInterval(from)) return isYearMonth(from) === isYearMonth(to) ? truncatedTo(to, value.sql).sql : undefined;
    return isIntegral(from) ? duck`CAST(${value} AS BIGINT) * ${sizeOf(to.end)}` : undefined;
  }
  if (!isInterval(from)) return undefined;
  if (isIntegral(to)) return duck`${value} // ${sizeOf(from.end)}`;
  return isDecimal(to) ? script('calculate', to, ['/', value, sizeOf(from.end), to.scale]).sql : undefined;
}

export function epochSeconds(time: Value): string {
  return duck`(epoch_us(date_trunc('second', ${time})) // 1000000)`;
}

function toIntegral(value: Value, to: Type, isTry: boolean): string {
  if (isIntegral(value.type) && bitsOf(value.type) < bitsOf(to)) return value.sql;
  const whole = isIntegral(value.type) ? value.sql : duck`trunc(${value})`;
  if (isTry) return `TRY_CAST(${whole} AS ${duckName(to)})`;
  if (!isFloating(value.type)) return wrapped(whole, to).sql;
  // Java saturates at the limits of int or long, and then drops bits for the narrower types.
  const limit = 2n ** BigInt(Math.max(bitsOf(to), 32) - 1);
  const saturated = duck`CASE WHEN isnan(${value}) THEN 0
    WHEN ${value} >= ${limit}e0 THEN ${limit - 1n}
    WHEN ${value} <= -${limit}e0 THEN -${limit}
    ELSE CAST(${whole} AS BIGINT) END`;
  return bitsOf(to) < 32 ? wrapped(saturated, to).sql : saturated;
}

function nested(value: Value, to: Type, isTry: boolean): string | undefined {
  const from = value.type;
  if (isArray(from) && isArray(to)) return mapped(value, (element) => castTo(element, to.element, isTry)).sql;
  if (isMap(from) && isMap(to)) {
    return mapFromEntries(
      mappedEntries(value, (key, item) => entry(castTo(key, to.key, isTry), castTo(item, to.value, isTry))),
    ).sql;
  }
  if (!isStruct(from) || !isStruct(to) || from.fields.length !== to.fields.length) return undefined;
  const fields = allFieldsOf(value);
  return unlessNull(
    [value],
    packed(to.fields.map(({ name, type }, n) => [name, castTo(fields[n] ?? value, type, isTry)])),
  ).sql;
}
