import { allOf, applied } from '../builtins/table.ts';
import { columnOf, extended, namesIn, type Plan, type Question } from '../plan/plan.ts';
import { writeQuestion } from '../plan/write.ts';
import { at, refuse } from '../refusal.ts';
import type { Join } from '../syntax/ast.ts';
import type { Value } from '../value.ts';
import { athena, duck, typed, withAthena } from '../value.ts';
import { withCommonFactors } from './conditions.ts';
import { resolveCondition } from './expression.ts';
import { Layers } from './layers.ts';
import { findColumn, noSuchColumn, sameName } from './names.ts';
import { type Column, type Context, computed, type Relation } from './relation.ts';

export function resolveJoin(node: Join, left: Relation, right: Relation, context: Context): Relation {
  const all = [...left.columns, ...right.columns];
  const shared = at(node.at, () => sharedColumns(node, left, right));
  const leftLayers = new Layers(context);
  const rightLayers = new Layers(context);
  // DuckDB takes a subquery only in the condition of an inner join, so it is worked out for the side that it uses.
  function computeSubquery(question: Question): Value | undefined {
    const sql = writeQuestion(question);
    const names = namesIn(sql);
    const uses = ({ columns }: Relation, layers: Layers) =>
      layers.isUsedBy(sql) || columns.some((column) => [...namesIn(column.sql)].some((name) => names.has(name)));
    if (!uses(right, rightLayers)) return leftLayers.addSubquery(question);
    if (!uses(left, leftLayers)) return rightLayers.addSubquery(question);
    return node.type === 'INNER'
      ? undefined
      : refuse(`A subquery that uses both sides of a ${node.type} JOIN is not supported`);
  }
  const condition = node.on
    ? resolveCondition(withCommonFactors(node.on), { context, columns: all, computeSubquery, inJoin: 'as a condition' })
    : allOf(shared.map(([a, b]) => applied('=', a, b)));
  const keepsLeftOnly = node.type === 'SEMI' || node.type === 'ANTI';
  const first = keepsLeftOnly ? left : withoutRecordColumn(left);
  const plan: Plan = {
    kind: 'join',
    type: node.type,
    left: leftLayers.addTo(first.plan),
    right: rightLayers.addTo(right.plan),
    condition,
    isLateral: node.isLateral,
    at: node.at,
  };

  // A USING column comes first, and once.
  const merged = shared.map(([a, b]): Column => {
    if (node.type !== 'FULL') return node.type === 'RIGHT' ? b : a;
    return { ...applied('coalesce', a, b), name: a.name, origin: context.fresh() };
  });
  const others = (keepsLeftOnly ? left.columns : all).filter((column) => !merged.includes(column));
  const columns = [
    ...merged,
    ...others.map((column) => (shared.flat().includes(column) ? { ...column, isHidden: true } : column)),
  ];
  if (keepsLeftOnly) return { ...left, plan, columns };
  const record = computed(context, laterRecord(first.record, right.record));
  return { plan: extended(plan, [record]), columns, record: columnOf(record), order: [...left.order, ...right.order] };
}

/** Athena's greatest is null if a side is. Each side is written once, or a chain of joins would grow exponentially. */
const laterRecord = (a: Value, b: Value) =>
  withAthena(
    typed('bigint', duck`greatest(${a}, ${b})`),
    '',
    () => athena`nullif(greatest(coalesce(${a}, -1), coalesce(${b}, -1)), -1)`,
  );

/** DuckDB chooses the order of joins only if nothing is worked out between them. So the record's number comes last. */
function withoutRecordColumn({ plan, record }: Relation): Pick<Relation, 'plan' | 'record'> {
  const [only, second] = plan.kind === 'extend' && plan.input.kind === 'join' ? plan.columns : [];
  return only?.name === record.sql && !second && 'input' in plan
    ? { plan: plan.input, record: only.value }
    : { plan, record };
}

function sharedColumns({ using, on }: Join, left: Relation, right: Relation): [Column, Column][] {
  if (using && on) refuse('A join takes ON or USING, not both');
  const inBoth = () =>
    left.columns
      .filter(
        ({ name, isHidden, isMetadata }) =>
          !isHidden && !isMetadata && right.columns.some((other) => sameName(name, other.name)),
      )
      .map(({ name }) => name);
  const find = ({ columns }: Relation, name: string) =>
    findColumn(columns, [name])?.column ?? noSuchColumn(columns, [name]);
  return (using === 'natural' ? inBoth() : (using ?? [])).map((name) => [find(left, name), find(right, name)]);
}
