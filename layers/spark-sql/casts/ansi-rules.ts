import { bitsOf, isDecimal, isFloating, isIntegral, isNested, isNumeric, isTime, type Type } from '../types.ts';

/** Otherwise these give null, or say whether a time is the start of 1970. */
export function isAllowedInAnsi(from: Type, to: Type): boolean {
  return !(isTime(from) && to === 'boolean') && !(from === 'date' && isNumeric(to));
}

/** The digits before the point that a value may have. */
const wholeDigitsOf = (type: Type) =>
  isDecimal(type) ? type.precision - type.scale : Math.ceil((bitsOf(type) - 1) * Math.log10(2));

/** Whether a cast needs no check in ANSI mode. In a nested value, each part is checked instead. */
export function alwaysFits(from: Type, to: Type): boolean {
  if (isNested(to) || to === 'string' || to === 'binary' || (isTime(from) && isTime(to))) return true;
  if (!isNumeric(from) && from !== 'boolean') return false;
  if (isFloating(to) || to === 'boolean') return true;
  if (isIntegral(to)) return from === 'boolean' || (isIntegral(from) && bitsOf(from) < bitsOf(to));
  if (!isDecimal(to) || from === 'boolean' || isFloating(from)) return false;
  // Rounding may add a digit.
  const carry = isDecimal(from) && from.scale > to.scale ? 1 : 0;
  return wholeDigitsOf(from) + carry <= wholeDigitsOf(to);
}
