import { mayFail } from '../failures.ts';
import type { Call } from '../syntax/ast.ts';
import { isNumeric } from '../types.ts';
import type { Value } from '../value.ts';

/** Between two numbers Spark tries only the operation. Otherwise it also catches the failures of the operands. */
export function catchesCasts(name: string, args: Value[]): boolean {
  return (
    /^try_(add|subtract|multiply|divide)$/.test(name) &&
    args.some(mayFail) &&
    !args.every(({ type }) => isNumeric(type))
  );
}

/** A literal's cast is left as it is, because Spark works that out before it reads a row. */
export const withCastsTried = (call: Call): Call => ({
  ...call,
  args: call.args.map((arg) => (arg.kind === 'cast' && arg.value.kind !== 'literal' ? { ...arg, isTry: true } : arg)),
});
