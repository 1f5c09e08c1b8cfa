import { counted } from '../../base/plurals.ts';
import { allOf, applied } from '../builtins/table.ts';
import { orderable, unified } from '../coercion.ts';
import { columnOf, extended, type Question } from '../plan/plan.ts';
import { writeQuestion } from '../plan/write.ts';
import { refuse } from '../refusal.ts';
import type { Expression, Subquery } from '../syntax/ast.ts';
import { bare, literal, nullOf, type Value } from '../value.ts';
import { type Column, computed, type Relation } from './relation.ts';
import type { Scope } from './scope.ts';

type Resolve = (node: Expression, scope: Scope) => Value;

/** A scalar, EXISTS or IN subquery. `resolve` is passed along because expressions and subqueries contain each other. */
export function subquery(node: Subquery, scope: Scope, resolve: Resolve): Value {
  const { context, subqueries } = scope;
  const rows = context.resolveQuery(node.query, { ...context, outer: [visibleIn(scope), ...context.outer] });

  function answerTo(question: Question): Value {
    const column =
      subqueries?.get(node) ?? (scope.isLookingUp ? undefined : scope.computeSubquery?.({ ...question, at: node.at }));
    if (column) subqueries?.set(node, column);
    else if (!scope.isLookingUp) context.keepWhole('a subquery stands where the warehouse takes none', node.at);
    return column ?? { sql: writeQuestion(question), type: question.type };
  }

  if (node.value) {
    const nodes = node.value.kind === 'call' && node.value.isRow ? node.value.args : [node.value];
    const sought = nodes.map((each) => resolve(each, { ...scope, isNegated: false }));
    return isIn(sought, rows, scope, answerTo);
  }
  if (node.use === 'exists') return answerTo({ form: 'exists', type: 'boolean', rows: rows.plan });
  const [found, second] = rows.columns;
  if (!found || second) refuse('This subquery must give one column');
  return answerTo({ form: 'value', type: found.type, rows: rows.plan, found });
}

function visibleIn({ columns, grouped, hasGroupingSets }: Scope): Column[] {
  if (!grouped) return columns;
  return columns.map((column) => {
    // Spark fails on most such queries, and takes the value from before the grouping in others.
    if (hasGroupingSets) return { ...column, refusal: `A subquery cannot use ${column.name} above grouping sets` };
    const key = grouped(column);
    const refusal = `${column.name} is neither in GROUP BY nor inside an aggregate`;
    return { ...column, ...(key ? bare(key) : { refusal }) };
  });
}

/** Spark makes a join of it, and so gives no null: where SQL would, both IN and NOT IN are false. */
function isIn(values: Value[], rows: Relation, scope: Scope, answerTo: (question: Question) => Value): Value {
  const { context, isNegated = false, inJoin } = scope;
  if (values.length !== rows.columns.length) refuse(`This subquery must give ${counted(values.length, 'column')}`);
  // There Spark makes a join of it or not, as its optimizer decides, and the answer for nulls depends on that.
  if (inJoin === 'inside an expression') refuse("IN with a subquery cannot stand inside an expression in a join's ON");
  if (inJoin && isNegated && values.length > 1) refuse("NOT IN with several columns cannot stand in a join's ON");

  const pairs = values.map((value, n) => unified([value, ...rows.columns.slice(n, n + 1)]));
  for (const [sought] of pairs) orderable(sought?.type ?? 'void');
  const ifNull = literal('boolean', String(isNegated));
  const [[sought, found] = [], second] = pairs;
  if (sought && found && !second) {
    if (values[0]?.constant === null) return nullOf('boolean');
    const column = computed(context, found);
    const question = { type: 'boolean', rows: extended(rows.plan, [column]), found: columnOf(column), sought } as const;
    return applied('coalesce', answerTo({ form: 'in', ...question }), ifNull);
  }
  const equalities = pairs.map((pair) => applied('=', ...pair));
  const condition = allOf(isNegated ? equalities.map((equal) => applied('coalesce', equal, ifNull)) : equalities);
  return answerTo({ form: 'exists', type: 'boolean', rows: { kind: 'filter', input: rows.plan, condition } });
}
