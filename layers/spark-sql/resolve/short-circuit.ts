import { applied } from '../builtins/table.ts';
import { mayFail } from '../failures.ts';
import { isVolatile } from '../plan/plan.ts';
import { refuse } from '../refusal.ts';
import type { Expression } from '../syntax/ast.ts';
import { literal, type Value } from '../value.ts';
import { isEquality } from './conditions.ts';

interface Operand {
  node: Expression;
  value: Value;
}

const comparesColumns = (node: Expression) =>
  node.kind === 'call' && isEquality(node) && node.args.every(({ kind }) => kind === 'column');

/**
 * A chain of ANDs or of ORs in ANSI mode. Spark stops at the first operand that decides it, so `n <> 0 AND 1 / n > 1`
 * never fails. Both engines may work operands out in any order, but keep to that of a CASE.
 */
export function shortCircuited(operator: 'and' | 'or', operands: Operand[]): Value {
  const chain = (values: Value[]) => values.reduce((left, right) => applied(operator, left, right));
  const values = operands.map(({ value }) => value);
  if (!values.slice(1).some(mayFail)) return chain(values);
  if (values.some(({ sql }) => isVolatile(sql)))
    refuse('In ANSI mode, a random value cannot stand beside a condition that may fail. Select it in a subquery');

  const decided = literal('boolean', String(operator === 'or'));
  const cases = values.slice(0, -1).flatMap((value) => [operator === 'or' ? value : applied('not', value), decided]);
  const inOrder = applied('case', ...cases, chain(values));
  if (operator === 'or') return inOrder;
  // These are repeated outside it, where the engine can find a join's keys and filter early.
  const safe = operands.filter(({ node, value }) => !mayFail(value) || comparesColumns(node));
  return chain([...safe.map(({ value }) => value), inOrder]);
}
