import type { Value } from '../value.ts';
import { columnsOf, isPerRow, namesIn, type Plan, type Question } from './plan.ts';

/** Whether the subquery has an aggregate, and uses a column of the query around it. */
export function isCorrelatedAggregate(question: Question): boolean {
  const hasAggregate = stepsOf(question.rows).some(({ kind }) => kind === 'aggregate');
  return hasAggregate && isCorrelated(question.rows, 'found' in question ? [question.found] : []);
}

/** Whether the plan, or any of the values on it, uses a column that is not its own. */
export function isCorrelated(plan: Plan, values: Value[] = []): boolean {
  const steps = stepsOf(plan);
  const own = new Set(steps.flatMap((step) => [...columnsOf(step).keys()]));
  const texts = [...steps.flatMap(sqlOf), ...values.map(({ sql }) => sql)];
  return texts.some((sql) => [...namesIn(sql)].some((name) => !own.has(name)));
}

/** Whether it reads no table, and its rows come from a generator. */
export function onlyGenerates(plan: Plan): boolean {
  const steps = stepsOf(plan);
  const isPlain = (step: Plan) => isPerRow(step) || (step.kind === 'rows' && !step.view);
  return steps.every(isPlain) && steps.some(({ kind }) => kind === 'unnest');
}

/** Whether every step that has this text in its SQL works on rows that are records, or joins of records. */
export function isOnlyOnRecords(plan: Plan, text: string): boolean {
  const keepsRecords = (step: Plan) => ['rows', 'join'].includes(step.kind) || isPerRow(step);
  return stepsOf(plan)
    .filter((step) => sqlOf(step).some((sql) => sql.includes(text)))
    .every((step) => stepsOf(step).slice(1).every(keepsRecords));
}

function stepsOf(plan: Plan): Plan[] {
  const below: Plan[] = [
    ...('input' in plan ? [plan.input] : []),
    ...(plan.kind === 'subquery' ? [plan.question.rows] : []),
    ...(plan.kind === 'join' ? [plan.left, plan.right] : []),
    ...(plan.kind === 'set' ? plan.sides.map((side) => side.plan) : []),
  ];
  return [plan, ...below.flatMap(stepsOf)];
}

/** The SQL of a step's own values. */
function sqlOf(plan: Plan): string[] {
  switch (plan.kind) {
    case 'rows':
      return plan.view ? [] : [plan.sql];
    case 'extend':
    case 'window':
      return plan.columns.map(({ value }) => value.sql);
    case 'aggregate':
      return [...plan.keys, ...plan.columns.map(({ value }) => value)].map(({ sql }) => sql);
    case 'filter':
    case 'join':
      return [plan.condition.sql];
    case 'unnest':
      return [plan.list.sql];
    case 'subquery':
      return plan.question.form === 'in' ? [plan.question.sought.sql] : [];
    case 'limit':
      return plan.order.map(({ sql }) => sql);
    case 'set':
      return plan.sides.flatMap((side) => side.columns.map(({ sql }) => sql));
  }
}
