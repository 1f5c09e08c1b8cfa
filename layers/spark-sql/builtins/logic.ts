import { castTo } from '../casts/cast.ts';
import { unified } from '../coercion.ts';
import { refuse } from '../refusal.ts';
import { CAST_TARGETS, decimal, isFloating, isNested, sparkName, type Type } from '../types.ts';
import { athena, duck, duckOf, literal, nullOf, type Pieces, separated, typed, type Value } from '../value.ts';
import { compare, compareOnAthena, SAME } from './comparisons.ts';
import { common, conditional, raw } from './definition.ts';

const condition = (value: Value) =>
  value.type === 'boolean' || value.type === 'void'
    ? castTo(value, 'boolean')
    : refuse(`A condition must be a boolean, not ${sparkName(value.type)}`);

/** Conditions and their values in turns, and perhaps a last value for the other cases. */
function branchesOf(args: Value[]) {
  const isCondition = (n: number) => n % 2 === 0 && n < args.length - 1;
  const values = unified(args.filter((_, n) => !isCondition(n)));
  const conditions = args.filter((_, n) => isCondition(n)).map(condition);
  const branches = values.map((value, n) =>
    conditions[n] ? athena`WHEN ${conditions[n]} THEN ${value}` : athena`ELSE ${value}`,
  );
  return { type: values[0]?.type ?? 'void', choice: athena`CASE ${separated(branches, ' ')} END` };
}

function caseOf(...args: Value[]): Value {
  const { type, choice } = branchesOf(args);
  return typed(type, duckOf(choice));
}

const caseOnAthena = (...args: Value[]) => branchesOf(args).choice;

/** Oracle's: the result for the first search value that equals the subject, where null equals null. */
export function decodeOf(subject: Value, ...rest: Value[]): Value {
  const same = (value: Value) => typed('boolean', compare(SAME)(subject, value));
  const cases = rest.length % 2 === 0 ? [...rest, nullOf('string')] : rest;
  return caseOf(...cases.map((value, n) => (n % 2 === 0 && n < cases.length - 1 ? same(value) : value)));
}

const extreme =
  (name: string) =>
  (...values: Value[]) =>
    values.some(({ type }) => isNested(type))
      ? refuse('Arrays, maps and structs are not supported')
      : duck`${name}(${values})`;

/** Athena's gives null if any value is null, and does not rank NaN as Spark does. */
const extremeOnAthena =
  (name: string) =>
  (...values: Value[]) =>
    values.some(({ type }) => isFloating(type))
      ? undefined
      : athena`${name}(${values.map((value) => athena`coalesce(${value}, ${values})`)})`;

function nullIfOnAthena(a: Value, b: Value): Pieces | undefined {
  const areEqual = compareOnAthena('=', a, b);
  return areEqual && athena`CASE WHEN ${areEqual} THEN NULL ELSE ${a} END`;
}

const conversion = (name: string, result: string, type: Type) =>
  raw(
    name,
    `any -> ${result}`,
    (value) => castTo(value, type),
    (value) => athena`${castTo(value, type)}`,
  );

export const logic = [
  common('and', 'boolean, boolean -> boolean', '$1 AND $2'),
  common('or', 'boolean, boolean -> boolean', '$1 OR $2'),
  common('not', 'boolean -> boolean', 'NOT $1'),
  common('isnull', 'any -> boolean', '$1 IS NULL'),
  common('isnotnull', 'any -> boolean', '$1 IS NOT NULL'),
  raw('isnan', 'double -> boolean', 'coalesce(isnan($1), false)', 'coalesce(is_nan($1), false)'),

  ...[
    raw('case', 'any... -> *', caseOf, caseOnAthena),
    raw('if', 'any, any, any -> *', caseOf, caseOnAthena),
    common('coalesce', 'T, T... -> T', (...values) => athena`coalesce(${values}, NULL)`),
    common('nvl ifnull', 'T, T -> T', 'coalesce($1, $2)'),
    common('nvl2', 'any, T, T -> T', 'CASE WHEN $1 IS NOT NULL THEN $2 ELSE $3 END'),
  ].map(conditional),
  raw(
    'nullif',
    'any, any -> first',
    (a, b) => duck`CASE WHEN ${compare('=')(a, b)} THEN NULL ELSE ${a} END`,
    nullIfOnAthena,
  ),
  raw('nanvl', 'numeric, numeric -> *', (...given) => {
    const type = given.every((value) => value.type === 'float') ? 'float' : 'double';
    const [a = '', b = ''] = given.map((value) => castTo(value, type).sql);
    return given.some((value) => isFloating(value.type))
      ? typed(type, `CASE WHEN isnan(${a}) THEN ${b} ELSE ${a} END`)
      : refuse('It takes doubles');
  }),
  raw('greatest', 'E, E, E... -> E', extreme('greatest'), extremeOnAthena('greatest')),
  raw('least', 'E, E, E... -> E', extreme('least'), extremeOnAthena('least')),

  conditional(raw('typeof', 'any -> string', ({ type }) => literal('string', sparkName(type)))),
  ...CAST_TARGETS.map((type) => conversion(type, type, type)),
  conversion('decimal', '*', decimal(10, 0)),
];
