import { allOf, applied } from '../builtins/table.ts';
import { castTo } from '../casts/cast.ts';
import { orderable, unified } from '../coercion.ts';
import type { Plan } from '../plan/plan.ts';
import { at, refuse } from '../refusal.ts';
import { type Call, contains, type Expression, type Pivot, type Unpivot } from '../syntax/ast.ts';
import { isNumeric } from '../types.ts';
import { allFieldsOf, bare, literal, nullOf, packed, type Value } from '../value.ts';
import { resolve } from './expression.ts';
import { unnested } from './generate.ts';
import { grouping } from './grouping.ts';
import { findColumn, noSuchColumn } from './names.ts';
import { type Column, type Context, projected, type Relation } from './relation.ts';
import type { Scope } from './scope.ts';

const COUNT_ROWS: Call = { kind: 'call', at: 0, name: 'count', args: [{ kind: 'star', at: 0, path: [], except: [] }] };

/** The rows are grouped by every column that the PIVOT does not use. */
export function pivoted({ aggregates, columns, values }: Pivot, rows: Relation, context: Context): Relation {
  const scope: Scope = { context, columns: rows.columns };
  const pivots = columns.map((name) => findColumn(rows.columns, [name])?.column ?? noSuchColumn(rows.columns, [name]));
  const isAggregated = (column: Column) => {
    const reads = (node: Expression) =>
      node.kind === 'column' && findColumn(rows.columns, node.path)?.column === column;
    return aggregates.some(({ value }) => contains(value, reads));
  };
  const keys = rows.columns.filter(
    (column) => !column.isHidden && !column.isMetadata && !pivots.includes(column) && !isAggregated(column),
  );
  for (const { type, refusal } of [...keys, ...pivots]) refusal ? refuse(refusal) : orderable(type);
  const groups = grouping({ keys }, scope, rows);

  const resolveOver = (node: Expression, only: Value, isByNulls = false) => {
    const skipping = (call: Call) =>
      isByNulls && /^(first|last)/.test(call.name) ? { ...call, ignoreNulls: true } : call;
    return resolve(node, {
      ...scope,
      grouped: () => undefined,
      overRows: (call) => groups.aggregate(skipping(call), only),
    });
  };
  // Spark has two ways. Numbers and booleans are null where there is no row. For other types, it aggregates nulls.
  const arePlain = aggregates
    .map(({ value }) => resolveOver(value, literal('boolean', 'false')).type)
    .every((type) => isNumeric(type) || type === 'boolean');

  const cells = values.flatMap(({ value, alias }) => {
    const parts = value.kind === 'call' && value.isRow ? value.args : [value];
    const given = parts.map((part) => resolve(part, { context, columns: [] }));
    if (given.length !== pivots.length) at(value.at, () => refuse('It must have one value for each column after FOR'));
    const only = allOf(pivots.map((pivot, n) => applied('<=>', pivot, castTo(given[n] ?? nullOf('void'), pivot.type))));
    const heading =
      alias ?? (parts.length === 1 && given[0]?.constant !== undefined ? (given[0].constant ?? 'null') : undefined);
    return aggregates.map((aggregate) => {
      const cell = resolveOver(aggregate.value, only, !arePlain);
      const hasRows = () => applied('>', groups.aggregate(COUNT_ROWS, only), literal('bigint', '0'));
      const name =
        aggregates.length === 1
          ? heading
          : heading !== undefined && aggregate.alias
            ? `${heading}_${aggregate.alias}`
            : undefined;
      return {
        ...bare(arePlain ? applied('case', hasRows(), cell) : cell),
        name: name ?? '',
        unnamedAt: name === undefined ? (heading ? aggregate.value : value).at : undefined,
      };
    });
  });
  const grouped = keys.map((key) => ({ name: key.name, type: key.type, sql: groups.find(key)?.sql ?? key.sql }));
  const result = projected(context, groups.relation(), [...grouped, ...cells]);
  return { ...result, columns: result.columns.map((column, n) => ({ ...column, qualifier: keys[n]?.qualifier })) };
}

export function unpivoted({ values, name, groups, keepsNulls }: Unpivot, rows: Relation, context: Context): Relation {
  const scope: Scope = { context, columns: rows.columns };
  const given = groups.map(({ columns }) => {
    if (columns.length !== values.length) refuse('Each group after IN must have one column for each name before FOR');
    return columns.map((path) => resolve({ kind: 'column', at: 0, path }, scope));
  });
  const byValue = values.map((_, n) =>
    unified(
      given.map((cells) => cells[n] ?? nullOf('void')),
      false,
    ),
  );
  const structs = groups.map(({ columns, alias }, row) => {
    const heading = literal('string', alias ?? columns.map((path) => path.at(-1)).join('_'));
    const cells = byValue.map((column, n): [string, Value] => [`value${n}`, column[row] ?? nullOf('void')]);
    return packed([['name', heading], ...cells]);
  });

  const { item, position, addTo } = unnested(applied('array', ...structs), context);
  const fields = allFieldsOf(item).map((field, n) => ({ ...field, name: [name, ...values][n] ?? '' }));
  const isEmpty = allOf(fields.slice(1).map((field) => applied('isnull', field)));
  const input = addTo(rows.plan);
  const plan: Plan = keepsNulls ? input : { kind: 'filter', input, condition: applied('not', isEmpty) };
  const taken = groups.flatMap(({ columns }) => columns.map((path) => findColumn(rows.columns, path)?.column));
  const others = rows.columns.filter((column) => !column.isHidden && !column.isMetadata && !taken.includes(column));
  return projected(context, { ...rows, plan, order: [...rows.order, position] }, [...others, ...fields]);
}
