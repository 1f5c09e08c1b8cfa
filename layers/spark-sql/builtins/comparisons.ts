import { castTo } from '../casts/cast.ts';
import { comparable, namedLike, orderable, sortable, unified } from '../coercion.ts';
import { literalsFirst } from '../failures.ts';
import { isAnsi } from '../mode.ts';
import { isFloating, isNested, isNumeric } from '../types.ts';
import { athena, duck, type Pieces, type Value } from '../value.ts';
import { raw } from './definition.ts';

export const SAME = 'IS NOT DISTINCT FROM';
const isOrdering = (operator: string) => /^[<>]=?$/.test(operator);

/** Outside ANSI mode a boolean may equal a number, as 0 or 1, but is neither less nor greater than one. */
function operandsOf(operator: string, a: Value, b: Value): [Value, Value] {
  const counted = (value: Value, other: Value) =>
    value.type === 'boolean' && isNumeric(other.type) && !isOrdering(operator) && !isAnsi()
      ? castTo(value, 'tinyint')
      : value;
  return comparable(counted(a, b), counted(b, a));
}

export const compare = (operator: string) => (a: Value, b: Value) => {
  const operands = operandsOf(operator, a, b);
  const sides = operands.map((value) => (isOrdering(operator) ? sortable(value) : value).sql);
  return literalsFirst(operands, sides.join(` ${operator} `));
};

/** In Spark, NaN equals itself and is greater than any number, and so is a null inside a value equal to a null. */
export function compareOnAthena(operator: string, left: Value, right: Value): Pieces | undefined {
  const [a, b] = operandsOf(operator, left, right);
  if (operator === SAME || !(isFloating(a.type) || isNested(a.type))) return athena`${a} ${operator} ${b}`;
  const equal = isNested(a.type)
    ? athena`IF(${a} IS NOT NULL AND ${b} IS NOT NULL, ${a} ${SAME} ${b})`
    : athena`${a} = ${b} OR is_nan(${a}) AND is_nan(${b})`;
  if (operator === '=') return equal;
  if (operator === '<>') return athena`NOT (${equal})`;
  if (isNested(a.type)) return undefined;
  const [less, more] = operator.startsWith('<') ? [a, b] : [b, a];
  return operator.endsWith('=')
    ? athena`${less} <= ${more} OR is_nan(${more}) AND ${less} IS NOT NULL`
    : athena`${less} < ${more} OR is_nan(${more}) AND NOT is_nan(${less})`;
}

const comparison = (names: string, operator: string) =>
  raw(names, 'any, any -> boolean', compare(operator), (a, b) => compareOnAthena(operator, a, b));

function members(value: Value, list: Value[]): [sought: Value, others: Value[]] {
  const [sought = value, ...others] = unified([value, ...list.map((each) => namedLike(each, value.type))]);
  orderable(sought.type);
  return [sought, others];
}

export const comparisons = [
  comparison('= ==', '='),
  comparison('<> !=', '<>'),
  ...['<', '<=', '>', '>='].map((operator) => comparison(operator, operator)),
  comparison('<=> equal_null', SAME),
  raw(
    'in',
    'any, any... -> boolean',
    (value, ...list) => {
      const [sought, others] = members(value, list);
      return literalsFirst([sought, ...others], duck`${sought} IN (${others})`);
    },
    (value, ...list) => {
      const [sought, others] = members(value, list);
      return isFloating(sought.type) || isNested(sought.type) ? undefined : athena`${sought} IN (${others})`;
    },
  ),
];
