import { castTo } from '../casts/cast.ts';
import { asDecimal, commonType } from '../coercion.ts';
import { failureMessage } from '../mode.ts';
import { script } from '../scripts/script.ts';
import { type Decimal, decimal, isDecimal, isFloating, isIntegral } from '../types.ts';
import type { Pieces } from '../value.ts';
import { athena, athenaCast, duck, integerOf, typed, type Value } from '../value.ts';
import { fn, inAnsi, raw } from './definition.ts';

const NAN = "CAST('nan' AS DOUBLE)";
/** DuckDB raises an error outside a function's domain, where Java gives NaN. */
const within = (names: string, domain: string, sql: string) =>
  fn(names, 'double -> double', `CASE WHEN ${domain} THEN ${sql} ELSE ${NAN} END`);
const logarithm = (names: string, sql: string) => raw(names, 'double -> double', `CASE WHEN $1 > 0 THEN ${sql} END`);

function roundedType({ precision, scale }: Decimal, places: number): Decimal {
  const whole = precision - scale + 1;
  return places < 0
    ? decimal(Math.max(whole, 1 - places), 0)
    : decimal(whole + Math.min(scale, places), Math.min(scale, places));
}

const round = (mode: 'half-up' | 'half-even') => (value: Value, placesValue: Value) => {
  const { type } = value;
  const places = integerOf(placesValue);
  if (isIntegral(type) && places >= 0) return value;
  if (isIntegral(type)) return castTo(script('round', decimal(38, 0), [value, places, mode]), type);
  const isPlain = mode === 'half-up' && places >= 0 && places <= 15;
  if (isDecimal(type))
    return isPlain
      ? typed(roundedType(type, places), value.sql)
      : script('round', roundedType(type, places), [value, places, mode]);
  const number = castTo(value, 'double');
  const exact = script('round', type, [number, places, mode]);
  const byText = duck`CAST(CAST(CAST(${number} AS VARCHAR) AS DECIMAL(38, ${places})) AS VARCHAR)`;
  return isPlain
    ? typed(type, duck`CASE WHEN abs(${value}) BETWEEN 1e-4 AND 1e15 THEN ${typed(type, byText)} ELSE ${exact} END`)
    : exact;
};

const toWhole = (mode: 'ceil' | 'floor') => (value: Value, places?: Value) => {
  const { type } = value;
  if (places) {
    const exact =
      type === 'string'
        ? decimal(38, 18)
        : isFloating(type)
          ? type === 'float'
            ? decimal(14, 7)
            : decimal(30, 15)
          : asDecimal(type);
    return script('round', roundedType(exact, integerOf(places)), [castTo(value, exact), integerOf(places), mode]);
  }
  if (isDecimal(type)) return type.scale === 0 ? value : typed(roundedType(type, 0), duck`${mode}(${value})`);
  const whole = typed('double', duck`CASE WHEN isnan(${value}) THEN 0 ELSE ${mode}(${value}) END`);
  return castTo(isFloating(type) ? whole : value, 'bigint');
};

const WIDTH_BUCKET = `CASE WHEN $4 <= 0 OR $4 = 9223372036854775807 OR isnan($1) OR $2 = $3
      OR NOT isfinite($2) OR NOT isfinite($3) THEN NULL
    WHEN ($2 < $3 AND $1 < $2) OR ($2 > $3 AND $1 > $2) THEN 0
    WHEN ($2 < $3 AND $1 >= $3) OR ($2 > $3 AND $1 <= $3) THEN $4 + 1
    ELSE coalesce(TRY_CAST(trunc($4 * abs($1 - $2) / abs($3 - $2)) AS BIGINT), 9223372036854775806) + 1 END`;

/**
 * A cast to fewer places rounds half up there too. Its `round` takes a double's binary value, but its cast to a decimal
 * takes the digits that the double prints as, as Spark does. From 1e20 on a double has no places.
 */
function roundOnAthena(value: Value, given: Value): Pieces | undefined {
  const places = integerOf(given);
  if (places < 0 || value.type === 'float' || (value.type === 'double' && places > 15)) return undefined;
  if (value.type !== 'double') return athena`${value}`;
  const rounded = athenaCast('double', athenaCast('string', athenaCast(decimal(38, places), value)));
  return athena`IF(abs(${value}) < 1e20, ${rounded}, ${value})`;
}

const toWholeOnAthena = (mode: 'ceil' | 'floor') => (value: Value, places?: Value) =>
  places || isFloating(value.type) ? undefined : athena`${mode}(${value})`;

export const maths = [
  raw('round', 'numeric, int=0 -> *', round('half-up'), roundOnAthena),
  raw('bround', 'numeric, int=0 -> *', round('half-even')),
  raw('ceil ceiling', 'string!, int -> *', toWhole('ceil')),
  raw('floor', 'string!, int -> *', toWhole('floor')),
  raw('ceil ceiling', 'numeric, int? -> *', toWhole('ceil'), toWholeOnAthena('ceil')),
  raw('floor', 'numeric, int? -> *', toWhole('floor'), toWholeOnAthena('floor')),
  raw('rint', 'double -> double', 'CASE WHEN abs($1 - trunc($1)) = 0.5 THEN 2 * round($1 / 2) ELSE round($1) END'),
  raw('sign signum', 'double -> double', 'CASE WHEN isnan($1) THEN $1 ELSE sign($1) END'),

  raw('pi', '-> double', 'pi()'),
  raw('e', '-> double', 'exp(1)'),
  raw('rand random', '-> double', 'random()'),
  ...['exp', 'cbrt', 'atan', 'sinh', 'cosh', 'tanh', 'degrees', 'radians'].map((name) =>
    raw(name, 'double -> double', `${name}($1)`),
  ),
  raw('expm1', 'double -> double', 'CASE WHEN abs($1) < 1 THEN 2 * exp($1 / 2) * sinh($1 / 2) ELSE exp($1) - 1 END'),
  fn(
    'pow power',
    'double, double -> double',
    `CASE WHEN abs($1) = 1 AND NOT isfinite($2) THEN ${NAN} ELSE pow($1, $2) END`,
  ),
  raw('atan2', 'double, double -> double', 'atan2($1 + 0e0, $2 + 0e0)'),
  fn(
    'hypot',
    'double, double -> double',
    `CASE WHEN isinf($1) THEN abs($1)
      WHEN isinf($2) THEN abs($2)
      WHEN $1 = 0 AND $2 = 0 THEN 0
      ELSE greatest(abs($1), abs($2))
        * sqrt(pow($1 / greatest(abs($1), abs($2)), 2) + pow($2 / greatest(abs($1), abs($2)), 2))
    END`,
  ),
  within('sqrt', '$1 >= 0', 'sqrt($1)'),
  ...['sin', 'cos', 'tan'].map((name) => within(name, 'isfinite($1)', `${name}($1)`)),
  within('cot', 'isfinite($1)', '1 / tan($1)'),
  within('sec', 'isfinite($1)', '1 / cos($1)'),
  within('csc', 'isfinite($1)', '1 / sin($1)'),
  ...['asin', 'acos'].map((name) => within(name, 'abs($1) <= 1', `${name}($1)`)),
  // By Spark's own formulas, which overflow sooner than DuckDB's functions.
  inAnsi(
    fn(
      'acosh',
      'double -> double',
      `CASE WHEN abs($1) < 1 OR isnan($1) THEN ${NAN}
      WHEN $1 + sqrt($1 * $1 - 1) = 0 THEN CAST('-inf' AS DOUBLE)
      WHEN $1 + sqrt($1 * $1 - 1) > 0 THEN ln($1 + sqrt($1 * $1 - 1))
      ELSE ${NAN} END`,
    ),
    { translation: `CASE WHEN $1 >= 1 AND NOT isnan($1) THEN acosh($1) ELSE ${NAN} END` },
  ),
  // Spark 3 has a formula of its own, which loses digits.
  inAnsi(
    raw(
      'asinh',
      'double -> double',
      `CASE WHEN isinf($1) THEN $1
      WHEN $1 + sqrt($1 * $1 + 1) = 0 THEN CAST('-inf' AS DOUBLE)
      ELSE ln($1 + sqrt($1 * $1 + 1)) END`,
    ),
    { translation: 'asinh($1)' },
  ),
  within('atanh', 'abs($1) <= 1', 'sign($1) * atanh(abs($1))'),
  logarithm('ln log', 'ln($1)'),
  logarithm('log10', 'log10($1)'),
  logarithm('log2', 'ln($1) / ln(2)'),
  raw('log', 'double, double -> double', 'CASE WHEN $1 > 0 AND $2 > 0 THEN ln($2) / ln($1) END'),
  raw(
    'log1p',
    'double -> double',
    'CASE WHEN abs($1) < 0.5 THEN 2 * atanh($1 / (2 + $1)) WHEN $1 > -1 THEN ln(1 + $1) END',
  ),
  raw('factorial', 'int -> bigint', 'CASE WHEN $1 BETWEEN 0 AND 20 THEN factorial($1) END'),
  fn('width_bucket', 'double, double, double, bigint -> bigint', WIDTH_BUCKET),
  fn('width_bucket', 'span, span, span, bigint -> bigint', (...args) => {
    commonType(args.slice(0, 3).map(({ type }) => type));
    return WIDTH_BUCKET.replace(
      /\$(\d)/g,
      (_, n) => duck`CAST(${args[n - 1] ?? 'NULL'} AS ${n < 4 ? 'DOUBLE' : 'BIGINT'})`,
    );
  }),

  raw('bin', 'bigint -> string', 'bin($1)'),
  inAnsi(
    raw('conv', 'string, int, int -> string', (...args) => script('conv', 'string', args)),
    {
      translation: (...args) => script('conv', 'string', [...args, failureMessage('it overflows', duck`${args}`)]),
    },
  ),
  raw('bitmap_bit_position', 'bigint -> bigint', 'CASE WHEN $1 > 0 THEN ($1 - 1) % 32768 ELSE -($1 % 32768) END'),
  raw('bitmap_bucket_number', 'bigint -> bigint', 'CASE WHEN $1 > 0 THEN 1 + ($1 - 1) // 32768 ELSE $1 // 32768 END'),
  raw('bitmap_count', 'binary! -> bigint', 'CASE WHEN octet_length($1) = 0 THEN 0 ELSE bit_count(CAST($1 AS BIT)) END'),
];
