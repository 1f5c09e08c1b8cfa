import { orderable } from '../coercion.ts';
import { at, Refusal, tentatively } from '../refusal.ts';
import type { Expression, Select } from '../syntax/ast.ts';
import type { Value } from '../value.ts';
import { resolve, type Scope } from './expression.ts';
import { findColumn, sameName } from './names.ts';
import { ordinalOf } from './ordering.ts';
import { aggregateOver, Computed, hasAggregate } from './over-rows.ts';
import { aliases, extended, type Relation, sequenceOf } from './relation.ts';

function groupedBy({ groupBy, items }: Select, scope: Scope): Value[] {
  const nodes =
    groupBy === 'all' ? items.map(({ value }) => value).filter((value) => !hasAggregate(value)) : (groupBy ?? []);
  return nodes.map((node) => {
    const ordinal = groupBy === 'all' ? undefined : ordinalOf(node);
    if (ordinal !== undefined && items.slice(0, ordinal).some(({ value }) => value.kind === 'star'))
      throw new Refusal('GROUP BY a position cannot count past *', node.at);
    const isAlias = node.kind === 'column' && node.path.length === 1 && !findColumn(scope.columns, node.path);
    const item = isAlias
      ? items.find(({ aliases }) => sameName(aliases?.[0], node.path[0]))
      : ordinal === undefined
        ? undefined
        : items[ordinal - 1];
    if (ordinal !== undefined && !item) throw new Refusal(`There is no column ${ordinal} to group by`, node.at);
    const value = resolve(item?.value ?? node, scope);
    return { ...value, type: at(node.at, () => orderable(value.type)) };
  });
}

/** Gathers a SELECT's aggregates while its list is resolved. `relation` then gives the rows of the groups. */
export function grouping(node: Select, scope: Scope, rows: Relation) {
  const { context } = scope;
  const keys = new Computed(context);
  const aggregates = new Computed(context);
  const columns = new Map(groupedBy(node, scope).map(({ sql }) => [sql, keys.add(sql)]));
  const sequence = sequenceOf(rows);
  const record = aggregates.add(`max(${rows.record})`);
  const place = aggregates.add(`min(${sequence})`);
  return {
    order: [place],
    aggregate: (call: Expression & { kind: 'call' }) => aggregateOver(call, scope, aggregates, sequence),
    find(sought: Expression | Value): Value | undefined {
      const isCandidate =
        'sql' in sought || (!['literal', 'lambda', 'subquery'].includes(sought.kind) && !hasAggregate(sought));
      const value = 'sql' in sought ? sought : isCandidate ? tentatively(() => resolve(sought, scope)) : undefined;
      const sql = value && columns.get(value.sql);
      return sql ? { sql, type: value.type, name: value.name } : undefined;
    },
    relation() {
      const names = keys.columns.map(([name]) => name);
      const list = [...names, aliases(aggregates.columns)].join(', ');
      const sql = `SELECT ${list}
        FROM (${extended(rows.sql, keys.columns)}) ${names.length > 0 ? `GROUP BY ${names.join(', ')}` : ''}`;
      return { sql, record, order: [place], isPerRecord: false };
    },
  };
}
