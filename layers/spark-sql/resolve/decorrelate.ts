import { allOf, applied } from '../builtins/table.ts';
import { isCorrelated } from '../plan/inspect.ts';
import { type Computed, columnOf, extended, hasColumnsFor, type Plan, type Question } from '../plan/plan.ts';
import { literal, type Value } from '../value.ts';
import { type Context, computed } from './relation.ts';

/** The rows with a subquery's answer as the column `name`. */
export function withSubquery(input: Plan, name: string, question: Question, context: Context): Plan {
  const joined = question.form === 'value' && joinedToGroups(input, question.rows, context);
  return joined ? extended(joined, [{ name, value: question.found }]) : { kind: 'subquery', input, name, question };
}

/**
 * Turns `(SELECT avg(x) FROM t WHERE t.k = outer.k)` into a left join with `t` grouped by `k`. Athena is not trusted
 * with an aggregate in a correlated subquery. Undefined if the subquery has another form.
 */
function joinedToGroups(input: Plan, rows: Plan, context: Context): Plan | undefined {
  if (rows.kind === 'extend') {
    const joined = joinedToGroups(input, rows.input, context);
    return joined && { ...rows, input: joined };
  }
  if (rows.kind !== 'aggregate' || rows.keys.length > 0) return undefined;

  const keys: { column: Computed; outer: Value }[] = [];
  function withoutCorrelations(step: Plan): Plan {
    if (step.kind === 'extend') return { ...step, input: withoutCorrelations(step.input) };
    if (step.kind !== 'filter' || !step.correlation) return step;
    keys.push({ column: computed(context, step.correlation.inner), outer: step.correlation.outer });
    return withoutCorrelations(step.input);
  }
  const source = withoutCorrelations(rows.input);
  const results = rows.columns.map((own) => ({ own, ofGroup: computed(context, own.value) }));
  const groups: Plan = {
    kind: 'aggregate',
    input: extended(
      source,
      keys.map(({ column }) => column),
    ),
    keys: keys.map(({ column }) => columnOf(column)),
    columns: results.map(({ ofGroup }) => ofGroup),
  };
  if (keys.length === 0 || isCorrelated(groups) || !keys.every(({ outer }) => hasColumnsFor(input, outer.sql)))
    return undefined;

  const condition = allOf(keys.map(({ column, outer }) => applied('=', outer, columnOf(column))));
  // For no rows a count is 0, and every other aggregate of the engines' is null.
  const columns = results.map(({ own, ofGroup }) => ({
    name: own.name,
    value: own.value.sql.startsWith('count(')
      ? applied('coalesce', columnOf(ofGroup), literal('bigint', '0'))
      : columnOf(ofGroup),
  }));
  return extended({ kind: 'join', type: 'LEFT', left: input, right: groups, condition, isLateral: false }, columns);
}
