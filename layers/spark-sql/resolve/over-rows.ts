import type { Group } from '../builtins/aggregates.ts';
import { choose } from '../builtins/definition.ts';
import { functions } from '../builtins/table.ts';
import { sortable } from '../coercion.ts';
import { at, refuse } from '../refusal.ts';
import { type Call, childrenOf, type Expression, type Select, type Sort, type Window } from '../syntax/ast.ts';
import { isNumeric } from '../types.ts';
import { literal, type Value } from '../value.ts';
import { resolve, resolveArguments, resolveCondition, type Scope } from './expression.ts';
import { sameName } from './names.ts';
import { type Context, extended } from './relation.ts';

export function hasAggregate(node: Expression): boolean {
  return (
    (node.kind === 'call' && !node.over && functions.aggregate.has(node.name)) || childrenOf(node).some(hasAggregate)
  );
}

export function sortKey({ descending, nullsFirst }: Sort, value: Value): string {
  return `${sortable(value).sql} ${descending ? 'DESC' : 'ASC'} NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`;
}

/** Columns that are computed below the select list, so that its expressions need only name them. */
export class Computed {
  readonly #context: Context;
  readonly #names = new Map<string, string>();

  constructor(context: Context) {
    this.#context = context;
  }

  add(sql: string): string {
    const name = this.#names.get(sql) ?? this.#context.fresh();
    this.#names.set(sql, name);
    return name;
  }

  get columns(): [string, string][] {
    return Array.from(this.#names, ([sql, name]) => [name, sql]);
  }
}

function translate(
  node: Call,
  scope: Scope,
  group: (filter: string) => Omit<Group, 'distinct' | 'ignoreNulls'>,
): Value {
  const [first] = node.args;
  const countsRows = node.name === 'count' && first?.kind === 'star' && first.path.length === 0 && !node.distinct;
  const given = countsRows ? [literal('int', '1')] : resolveArguments(node, scope);
  const filter = node.filter ? ` FILTER (WHERE ${resolveCondition(node.filter, scope)})` : '';
  return at(
    node.at,
    () => {
      if (node.ignoreNulls && !/^(first|last|any_value|lag|lead|nth_value)/.test(node.name))
        refuse('It takes no IGNORE NULLS');
      const { row, args } = choose(functions.aggregate.get(node.name) ?? functions.window.get(node.name) ?? [], given);
      return row.translation(
        { ...group(filter), distinct: node.distinct ? 'DISTINCT ' : '', ignoreNulls: node.ignoreNulls ?? false },
        ...args,
      );
    },
    node.name,
  );
}

export function aggregateOver(node: Call, rows: Scope, into: Computed, sequence: string): Value {
  if (!functions.aggregate.has(node.name)) refuse(`${node.name} needs OVER`);
  return translate(node, rows, (filter) => ({
    compute: (call) => into.add(call + filter),
    sequence: () => sequence,
    isWindow: false,
  }));
}

/** Rows that tie get the same value from these, so their order must not be settled. */
const KEEPS_TIES = ['rank', 'dense_rank', 'percent_rank', 'cume_dist'];

/** The window functions of one SELECT. */
export class Windows {
  readonly #layers: Computed[] = [];
  readonly #context: Context;
  readonly #named: Select['windows'];

  constructor(context: Context, named: Select['windows']) {
    this.#context = context;
    this.#named = named;
  }

  get isEmpty(): boolean {
    return this.#layers.length === 0;
  }

  /** `order` settles ties. */
  translate(node: Call, scope: Scope, order: string[]): Value {
    const { partitionBy, orderBy, frame } = this.#windowOf(node);
    const needsOrder = functions.window.has(node.name);
    if (needsOrder && orderBy.length === 0) refuse(`${node.name} needs an ORDER BY in its window`);
    if (node.distinct) refuse('DISTINCT is not supported in a window');
    const keys = orderBy.map((sort) => ({ sort, value: resolve(sort.value, scope) }));
    if (
      frame?.unit === 'RANGE' &&
      /\d/.test(frame.start + frame.end) &&
      !keys.every(({ value }) => isNumeric(value.type) || value.type === 'date')
    ) {
      refuse('A RANGE with a distance needs a number or a date to order by');
    }
    const partition =
      partitionBy.length > 0 ? `PARTITION BY ${partitionBy.map((value) => resolve(value, scope).sql).join(', ')}` : '';
    const sorted = (sorts: string[]) => (sorts.length > 0 ? `${partition} ORDER BY ${sorts.join(', ')}` : partition);
    const [tied, settled] = [[], order].map((ties) =>
      sorted([...keys.map(({ sort, value }) => sortKey(sort, value)), ...ties]),
    );
    const settlesTies =
      frame?.unit === 'ROWS' || (needsOrder && node.name !== 'nth_value' && !KEEPS_TIES.includes(node.name));
    const window = `${settlesTies && !KEEPS_TIES.includes(node.name) ? settled : tied}
      ${frame ? `${frame.unit} BETWEEN ${frame.start} AND ${frame.end}` : ''}`;

    // Each gets a layer of its own, as it may use an earlier one through an alias.
    const compute = (sql: string) => {
      const layer = new Computed(this.#context);
      this.#layers.push(layer);
      return layer.add(sql);
    };
    return translate(node, scope, (filter) => ({
      compute: (call) => compute(`${call}${filter} OVER (${window})`),
      sequence: () => compute(`row_number() OVER (${settled})`),
      isWindow: true,
    }));
  }

  addTo(sql: string): string {
    return this.#layers.reduce((rows, layer) => extended(rows, layer.columns), sql);
  }

  #windowOf({ over }: Call): Window {
    if (over && typeof over === 'object') return over;
    const found = this.#named.find(({ name }) => sameName(name, over ?? undefined))?.window;
    return typeof found === 'object' ? found : refuse(`There is no window ${over}`);
  }
}
