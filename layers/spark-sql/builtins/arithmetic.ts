import { castTo, wrapped } from '../casts/cast.ts';
import { fittedOnAthena, wideOnAthena, wrappedOnAthena } from '../casts/on-athena.ts';
import { commonType, decimalOperand } from '../coercion.ts';
import { athenaName } from '../column-types.ts';
import { isAnsi } from '../mode.ts';
import { refuse } from '../refusal.ts';
import { script } from '../scripts/script.ts';
import { bitsOf, type Decimal, decimal, duckName, isDecimal, isFloating, isIntegral, sparkName } from '../types.ts';
import { athena, athenaCast, duck, duckOf, nullOf, type Pieces, sharing, typed, type Value } from '../value.ts';
import type { ScalarFunction } from './definition.ts';
import { common, fn, inAnsi, raw } from './definition.ts';

type Operator = '+' | '-' | '*' | '/' | '%' | 'pmod';

/** Past 38 digits Spark gives up decimal places, down to six, to keep the whole part. */
function resultOf(operator: Operator, a: Decimal, b: Decimal): { type: Decimal; isExact: boolean } {
  const wholeA = a.precision - a.scale;
  const wholeB = b.precision - b.scale;
  const most = Math.max(a.scale, b.scale);
  const [whole, scale] =
    operator === '*'
      ? [wholeA + wholeB + 1, a.scale + b.scale]
      : operator === '/'
        ? [wholeA + b.scale, Math.max(6, a.scale + b.precision + 1)]
        : operator === '+' || operator === '-'
          ? [Math.max(wholeA, wholeB) + 1, most]
          : [Math.min(wholeA, wholeB), most];
  const isExact = whole + scale <= 38;
  return {
    type: isExact ? decimal(whole + scale, scale) : decimal(38, Math.max(38 - whole, Math.min(scale, 6))),
    isExact,
  };
}

function decimals(operator: Operator, a: Value, b: Value): Value {
  const { type, isExact } = resultOf(operator, decimalOperand(a), decimalOperand(b));
  if (!isExact || !'+-*'.includes(operator)) return script('calculate', type, [operator, a, b, type.scale]);
  const wide = (value: Value) => typed(decimal(type.precision, decimalOperand(value).scale), value.sql);
  return typed(type, duck`${wide(a)} ${operator} ${wide(b)}`);
}

/** Integers wrap around, or with `isTry` become null. Division by zero is null. */
function calculate(operator: Operator, left: Value, right: Value, isTry = false): Value {
  const wider = commonType([left.type, right.type]);
  if (isDecimal(wider)) return decimals(operator, left, right);
  const type = operator === '/' ? 'double' : wider;
  return sharing([castTo(left, type), castTo(right, type)], ([a = left, b = right]) => {
    const divisor = duck`nullif(${b}, 0)`;
    if (operator === '/') return typed(type, duck`${a} / ${divisor}`);
    const wide = isFloating(type) ? a.sql : duck`CAST(${a} AS ${bitsOf(type) < 64 ? 'BIGINT' : 'HUGEINT'})`;
    const rest = `${wide} % ${divisor}`;
    const sql =
      operator === '%'
        ? rest
        : operator === 'pmod'
          ? duck`CASE WHEN ${rest} < 0 THEN (${rest} + ${b}) % ${divisor} ELSE ${rest} END`
          : duck`${wide} ${operator} ${b}`;
    if (isFloating(type) || operator === '%' || operator === 'pmod') return typed(type, sql);
    return isTry ? typed(type, `TRY_CAST(${sql} AS ${duckName(type)})`) : wrapped(sql, type);
  });
}

/**
 * Athena works a sum or a product out exactly, and fails if that has over 38 digits. The query then runs in DuckDB.
 * Otherwise one cast gives up the places that Spark does.
 */
function decimalsOnAthena(operator: Operator, a: Value, b: Value): Pieces | undefined {
  const [x, y] = [decimalOperand(a), decimalOperand(b)];
  const { type, isExact } = resultOf(operator, x, y);
  if (operator === '%' || operator === 'pmod' || (operator === '*' && x.scale + y.scale > 38)) return undefined;
  if (operator !== '/') {
    const exact = athena`${athenaCast(x, a)} ${operator} ${athenaCast(y, b)}`;
    return isExact ? exact : athena`TRY_CAST(${exact} AS ${athenaName(type)})`;
  }
  // Athena rounds a quotient half up, to the places of whichever operand has more.
  return type.scale < Math.max(x.scale, y.scale)
    ? undefined
    : athena`${athenaCast(type, a)} / nullif(${athenaCast(y, b)}, 0)`;
}

function calculateOnAthena(operator: Operator, left: Value, right: Value, isTry = false): Pieces | undefined {
  const wider = commonType([left.type, right.type]);
  if (isDecimal(wider)) return decimalsOnAthena(operator, left, right);
  const type = operator === '/' ? 'double' : wider;
  const a = castTo(left, type);
  const b = castTo(right, type);
  if (operator === '/' || operator === '%') return athena`${a} ${operator} nullif(${b}, 0)`;
  if (operator === 'pmod') return undefined;
  if (isFloating(type)) return athena`${a} ${operator} ${b}`;
  const exact = athena`${wideOnAthena(a)} ${operator} ${wideOnAthena(b)}`;
  return isTry ? fittedOnAthena(exact, type) : wrappedOnAthena(exact, type);
}

/** Spark casts a literal before any row is read, so a `try_` function does not catch its failure. */
const isLiteral = ({ constant }: Value) => constant !== undefined;

/**
 * Null takes the other side's type, but is a double as a dividend. A string is a double, but in ANSI mode a bigint
 * beside an integer.
 */
function operands(operator: Operator, a: Value, b: Value, isTry = false): [Value, Value] {
  if (
    isAnsi() &&
    [a, b].every(({ type }) => type === 'string' || type === 'void') &&
    [a.type, b.type].includes('string')
  )
    refuse('In ANSI mode one side must be a number');
  // Spark works out a literal's cast by itself, outside the try, unless the whole call is constant.
  const numeric = (value: Value, other: Value) =>
    value.type === 'string'
      ? castTo(
          value,
          isAnsi() && isIntegral(other.type) ? 'bigint' : 'double',
          isTry && (!isLiteral(value) || isLiteral(other)),
        )
      : value.type === 'void'
        ? castTo(value, other.type === 'void' || other.type === 'string' ? 'double' : other.type)
        : value;
  const pair: [Value, Value] = [
    operator === '/' && a.type === 'void' ? nullOf('double') : numeric(a, b),
    numeric(b, a),
  ];
  return pair.every(({ type }) => isIntegral(type) || isFloating(type) || isDecimal(type))
    ? pair
    : refuse(`It does not take ${sparkName(a.type)} and ${sparkName(b.type)}`);
}

/** GROUP BY knows an expression by its SQL, and `a + b` is `b + a` there. */
function inOrder(operator: Operator, [a, b]: [Value, Value]): [Value, Value] {
  return (operator === '+' || operator === '*') && a.sql > b.sql ? [b, a] : [a, b];
}

const OVERFLOW = 'it overflows';
const BY_ZERO = 'it divides by zero, or overflows';

function numbers(names: string, operator: Operator): ScalarFunction {
  const inDuckdb = (isTry: boolean) => (a: Value, b: Value) =>
    calculate(operator, ...inOrder(operator, operands(operator, a, b)), isTry);
  const onAthena = (isTry: boolean) => (a: Value, b: Value) =>
    calculateOnAthena(operator, ...operands(operator, a, b), isTry);
  return inAnsi(raw(names, 'any, any -> *', inDuckdb(false), onAthena(false)), {
    translation: inDuckdb(true),
    onAthena: onAthena(true),
    failsIfNull: '+-*'.includes(operator) ? OVERFLOW : BY_ZERO,
  });
}

const numbersOrNull = (name: string, operator: Operator) =>
  raw(name, 'any, any -> *', (a, b) => calculate(operator, ...operands(operator, a, b, true), true));

const DAYS = ['tinyint!', 'smallint!', 'int!', 'void!'];

/** In Spark 4 a bare NULL that is added to a date counts as an interval of days and time. */
const addingDays = (days: string, row: ScalarFunction) =>
  days === 'void!' && row.names.includes('+') ? inAnsi(row, { translation: () => nullOf('timestamp') }) : row;

const sums = (operator: '+' | '-', tryName: string) => [
  ...DAYS.map((days) =>
    addingDays(
      days,
      raw(
        `${operator} ${tryName}`,
        `date!, ${days} -> date`,
        `$1 ${operator} CAST($2 AS INTEGER)`,
        `date_add('day', ${operator}CAST($2 AS bigint), $1)`,
      ),
    ),
  ),
  numbers(operator, operator),
  numbersOrNull(tryName, operator),
];

function quotientOnAthena(a: Value, b: Value): Pieces {
  const dividend = athena`${wideOnAthena(a)} - CAST(${a} AS bigint) % nullif(${b}, 0)`;
  return athena`(${dividend}) / nullif(${wideOnAthena(b)}, 0)`;
}

const negatedOnAthena = (value: Value) =>
  isIntegral(value.type) ? wrappedOnAthena(athena`-${wideOnAthena(value)}`, value.type) : athena`-${value}`;

const negated = (value: Value) =>
  isIntegral(value.type) ? wrapped(duck`-CAST(${value} AS HUGEINT)`, value.type).sql : duck`-${value}`;

/** In ANSI mode the least integer cannot be negated. */
const withoutWrapping = (template: (value: Pieces | Value) => Pieces) => ({
  translation: (value: Value) =>
    isIntegral(value.type)
      ? `TRY_CAST(${duckOf(template(athena`CAST(${value} AS HUGEINT)`))} AS ${duckName(value.type)})`
      : duckOf(template(value)),
  onAthena: (value: Value) =>
    isIntegral(value.type) ? fittedOnAthena(template(wideOnAthena(value)), value.type) : template(value),
  failsIfNull: OVERFLOW,
});

function shift(direction: 'left' | 'right' | 'unsigned', value: Value, by: Value): Value {
  const type = value.type === 'bigint' ? 'bigint' : 'int';
  const wide = duck`CAST(${value} AS HUGEINT)`;
  const bits = duck`(${by} & ${bitsOf(type) - 1})`;
  if (direction === 'left') return wrapped(`${wide} * (CAST(1 AS HUGEINT) << ${bits})`, type);
  return wrapped(`${direction === 'right' ? wide : `(${wide} & ${2n ** BigInt(bitsOf(type)) - 1n})`} >> ${bits}`, type);
}

const bitwise = (template: (a: Value, b: Value) => string) => (a: Value, b: Value) => {
  const type = commonType([a.type, b.type]);
  return typed(type, template(castTo(a, type), castTo(b, type)));
};

export const arithmetic = [
  ...DAYS.map((days) => addingDays(days, raw('+ try_add', `${days}, date! -> date`, '$2 + CAST($1 AS INTEGER)'))),
  ...sums('+', 'try_add'),
  ...sums('-', 'try_subtract'),
  numbers('*', '*'),
  numbersOrNull('try_multiply', '*'),
  numbers('/', '/'),
  raw(
    'try_divide',
    'any, any -> *',
    (a, b) => calculate('/', ...operands('/', a, b, true)),
    (a, b) => calculateOnAthena('/', ...operands('/', a, b, true)),
  ),
  numbers('% mod', '%'),
  numbers('pmod', 'pmod'),
  inAnsi(
    raw(
      'div',
      'integral, integral -> bigint',
      (a, b) => wrapped(duck`CAST(${a} AS HUGEINT) // nullif(${b}, 0)`, 'bigint'),
      (a, b) => wrappedOnAthena(quotientOnAthena(a, b), 'bigint'),
    ),
    {
      translation: 'TRY_CAST(CAST($1 AS HUGEINT) // nullif($2, 0) AS BIGINT)',
      onAthena: (a, b) => athena`TRY_CAST(${quotientOnAthena(a, b)} AS bigint)`,
      failsIfNull: BY_ZERO,
    },
  ),
  inAnsi(
    raw('div', 'numeric, numeric -> bigint', (a, b) =>
      isFloating(a.type) || isFloating(b.type)
        ? refuse('It takes integers or decimals')
        : script('calculate', 'bigint', ['div', a, b, 0]),
    ),
    { failsIfNull: BY_ZERO },
  ),
  inAnsi(
    raw('negative', 'numeric -> first', negated, negatedOnAthena),
    withoutWrapping((value) => athena`-${value}`),
  ),
  common('positive', 'numeric -> first', '$1'),
  inAnsi(
    raw(
      'abs',
      'numeric -> first',
      (value) =>
        isIntegral(value.type)
          ? duck`CASE WHEN ${value} < 0 THEN ${negated(value)} ELSE ${value} END`
          : duck`abs(${value})`,
      (value) => athena`IF(${value} < 0, ${negatedOnAthena(value)}, ${value} + 0)`,
    ),
    withoutWrapping((value) => athena`abs(${value})`),
  ),

  raw(
    '&',
    'integral, integral -> *',
    bitwise((a, b) => duck`${a} & ${b}`),
  ),
  raw(
    '|',
    'integral, integral -> *',
    bitwise((a, b) => duck`${a} | ${b}`),
  ),
  raw(
    '^',
    'integral, integral -> *',
    bitwise((a, b) => duck`xor(${a}, ${b})`),
  ),
  raw('~', 'integral -> first', '~$1'),
  raw('shiftleft', 'integral, int -> *', (value, by) => shift('left', value, by)),
  raw('shiftright', 'integral, int -> *', (value, by) => shift('right', value, by)),
  raw('shiftrightunsigned', 'integral, int -> *', (value, by) => shift('unsigned', value, by)),
  raw('bit_count', 'boolean! -> int', '$1'),
  raw('bit_count', 'integral -> int', 'bit_count(CAST($1 AS BIGINT))'),
  fn(
    'bit_get getbit',
    'integral, int -> tinyint',
    (value, at) =>
      duck`CASE WHEN ${at} BETWEEN 0 AND ${bitsOf(value.type) - 1} THEN (${value} >> ${at}) & 1
        ELSE error('bit_get was given a position outside its number') END`,
  ),
];
