import { comparable, unified } from '../coercion.ts';
import { at, refuse } from '../refusal.ts';
import type { Join } from '../syntax/ast.ts';
import { duck, typed } from '../value.ts';
import { resolveCondition } from './expression.ts';
import { findColumn, noSuchColumn, sameName } from './names.ts';
import { type Column, type Context, extended, type Relation } from './relation.ts';

export function resolveJoin(node: Join, left: Relation, right: Relation, context: Context): Relation {
  const all = [...left.columns, ...right.columns];
  const shared = at(node.at, () => sharedColumns(node, left, right));
  const conditions = node.on
    ? [resolveCondition(node.on, { context, columns: all })]
    : shared.map(([a, b]) =>
        comparable(a, b)
          .map(({ sql }) => sql)
          .join(' = '),
      );
  const sql = `SELECT * FROM (${left.sql}) ${node.type} JOIN (${right.sql}) ON ${conditions.join(' AND ') || 'true'}`;
  const keepsLeftOnly = node.type === 'SEMI' || node.type === 'ANTI';

  // A USING column comes first, and once.
  const merged = shared.map(([a, b]): Column => {
    if (node.type !== 'FULL') return node.type === 'RIGHT' ? b : a;
    const both = unified([a, b]);
    return { ...typed(both[0]?.type ?? a.type, duck`coalesce(${both})`), name: a.name, origin: context.fresh() };
  });
  const others = (keepsLeftOnly ? left.columns : all).filter((column) => !merged.includes(column));
  const columns = [
    ...merged,
    ...others.map((column) => (shared.flat().includes(column) ? { ...column, isHidden: true } : column)),
  ];
  if (keepsLeftOnly) return { ...left, sql, columns, isPerRecord: false };
  const record = context.fresh();
  return {
    sql: extended(sql, [[record, `greatest(${left.record}, ${right.record})`]]),
    columns,
    record,
    order: [...left.order, ...right.order],
    isPerRecord: false,
  };
}

function sharedColumns({ using, on }: Join, left: Relation, right: Relation): [Column, Column][] {
  if (using && on) refuse('A join takes ON or USING, not both');
  const inBoth = () =>
    left.columns
      .filter(({ name, isHidden }) => !isHidden && right.columns.some((other) => sameName(name, other.name)))
      .map(({ name }) => name);
  const find = ({ columns }: Relation, name: string) =>
    findColumn(columns, [name])?.column ?? noSuchColumn(columns, [name]);
  return (using === 'natural' ? inBoth() : (using ?? [])).map((name) => [find(left, name), find(right, name)]);
}
