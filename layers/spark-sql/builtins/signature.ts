import { castTo } from '../casts/cast.ts';
import { castsImplicitly, commonType } from '../coercion.ts';
import {
  arrayOf,
  decimal,
  elementOf,
  isArray,
  isIntegral,
  isInterval,
  isMap,
  isNumeric,
  scalarNamed,
  type Type,
} from '../types.ts';
import { literal, type Value } from '../value.ts';

/**
 * A signature is written `parameter, parameter -> result`.
 *
 * A parameter is a type that the argument is implicitly cast to, a type with `!` that it must have already, or one of
 * `any`, `numeric`, `integral`, `span` (an interval of months, or of days and time), `array`, `map` and `lambda`. All
 * `T` and `array<T>` are brought to a common type; with `E` in place of `T`, without turning numbers into strings. `?`
 * marks it optional, `=x` gives its default, `...` repeats it.
 *
 * A result is a type, `T` or `E`, `first` (the first argument's type), `element` (of that array), or `*` (it depends).
 */
export interface Match {
  args: Value[];
  result?: Type;
}

const GENERIC = /^(array<)?[TE]>?$/;

function typeOf(token: string, generic?: Type): Type | undefined {
  const [, precision, scale] = /^decimal\((\d+),(\d+)\)$/.exec(token) ?? [];
  if (precision) return decimal(Number(precision), Number(scale));
  const element = /^array<(.*)>$/.exec(token)?.[1];
  if (!element) return token === 'T' || token === 'E' ? generic : scalarNamed(token);
  const type = typeOf(element, generic);
  return type && arrayOf(type);
}

/** The type that the argument is brought to, or undefined if it does not fit. */
function accepted(token: string, { type, lambda }: Value): Type | undefined {
  if (token === 'lambda' || lambda) return token === 'lambda' && lambda ? type : undefined;
  if (token === 'numeric!') return isNumeric(type) ? type : undefined;
  if (token.endsWith('!')) return type === token.slice(0, -1) ? type : undefined;
  if (token === 'any' || token === 'T' || token === 'E') return type;
  if (token === 'numeric') return isNumeric(type) ? type : type === 'string' || type === 'void' ? 'double' : undefined;
  if (token === 'integral') return isIntegral(type) ? type : type === 'void' ? 'int' : undefined;
  if (token === 'span') return isInterval(type) ? type : undefined;
  if (token === 'map') return isMap(type) ? type : undefined;
  if (token === 'array' || GENERIC.test(token)) return isArray(type) ? type : undefined;
  const wanted = typeOf(token);
  return wanted && castsImplicitly(type, wanted) ? wanted : undefined;
}

export function match(signature: string, given: Value[]): Match | undefined {
  const [list = '', resultToken = ''] = signature.split(/ ?-> /);
  const parameters = (list ? list.split(', ') : []).map((parameter) => {
    const [, token = '', mark = ''] = /^([\w<>!(,)]+)(.*)$/.exec(parameter) ?? [];
    return { token, mark };
  });
  const pairs: { token: string; arg: Value }[] = [];
  const rest = [...given];
  for (const { token, mark } of parameters) {
    const taken = rest.splice(0, mark === '...' ? rest.length : 1);
    if (taken.length === 0 && mark === '') return undefined;
    if (taken.length === 0 && mark.startsWith('='))
      taken.push(literal(typeOf(token) ?? 'string', mark.slice(1).replace(/^'|'$/g, '')));
    pairs.push(...taken.map((arg) => ({ token, arg })));
  }
  if (rest.length > 0 || pairs.some(({ token, arg }) => !accepted(token, arg))) return undefined;

  const generics = pairs.filter(({ token }) => GENERIC.test(token));
  const members = generics.map(({ token, arg }) => (token.length > 1 ? elementOf(arg.type) : arg.type));
  const generic = commonType(members, !generics.some(({ token }) => token.includes('E')));
  const args = pairs.map(({ token, arg }) =>
    castTo(arg, (GENERIC.test(token) ? typeOf(token, generic) : accepted(token, arg)) ?? arg.type),
  );
  const first = args[0]?.type;
  return {
    args,
    result:
      resultToken === 'first'
        ? first
        : resultToken === 'element'
          ? first && elementOf(first)
          : typeOf(resultToken, generic),
  };
}
