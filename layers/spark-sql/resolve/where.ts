import { comparable } from '../coercion.ts';
import { columnsOf, namesIn, type Plan, type PlanOf } from '../plan/plan.ts';
import { tentatively } from '../refusal.ts';
import { contains, type Expression } from '../syntax/ast.ts';
import { isFloating, isNested } from '../types.ts';
import type { Value } from '../value.ts';
import { chained, isEquality, operandsOf, withCommonFactors } from './conditions.ts';
import { resolve, resolveCondition } from './expression.ts';
import { comesFromList, type Relation } from './relation.ts';
import type { Scope } from './scope.ts';

const hasSubquery = (node: Expression) => contains(node, ({ kind }) => kind === 'subquery');

/**
 * Filters `rows`, whose plan also gets the subqueries that `scope` works out. The conditions without a subquery come
 * first, or each subquery would be worked out for all pairs of rows of the tables that they join.
 */
export function applyWhere(where: Expression, rows: Relation, scope: Scope): void {
  const { context } = scope;
  const conjuncts = operandsOf('and', withCommonFactors(where));
  const correlations = new Map(conjuncts.map((node) => [node, correlationOf(node, rows.plan, scope)]));
  const plain = conjuncts.filter((node) => !hasSubquery(node) && !correlations.get(node));
  const conditions = [
    ...(context.fromLists || plain.length === 0 ? plain : [chained('and', plain)]),
    ...conjuncts.filter(hasSubquery),
    ...conjuncts.filter((node) => correlations.get(node)),
  ];
  for (const node of conditions) {
    const condition = resolveCondition(node, scope);
    if (!comesFromList(context, condition))
      rows.plan = { kind: 'filter', input: rows.plan, condition, correlation: correlations.get(node) };
  }
}

function correlationOf(node: Expression, plan: Plan, scope: Scope): PlanOf<'filter'>['correlation'] {
  if (scope.context.outer.length === 0 || node.kind !== 'call' || !isEquality(node) || hasSubquery(node))
    return undefined;
  const [a, b] = node.args.map((arg) => resolve(arg, scope));
  const sides = (a && b && tentatively(() => comparable(a, b))) ?? [];
  const usesOnly = (isOwn: boolean) => (value: Value) => {
    const names = [...namesIn(value.sql)];
    return names.length > 0 && names.every((name) => columnsOf(plan).has(name) === isOwn);
  };
  const [inner, outer] = [true, false].map((isOwn) => sides.find(usesOnly(isOwn)));
  // The engines group doubles and nested values in ways of their own.
  return inner && outer && !isFloating(inner.type) && !isNested(inner.type) ? { inner, outer } : undefined;
}
